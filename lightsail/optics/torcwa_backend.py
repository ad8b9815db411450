"""The same efficiencies from torcwa, the paper's solver: one point at a time, as a cross-check.

torcwa samples each layer on a grid and multiplies Fourier series by Laurent's rule alone, so in TM
it converges much more slowly than our solver does, and to the same limit.
"""

import torch
import torcwa
from torch import Tensor

from lightsail.base.errors import InputError
from lightsail.optics.jet import Jet
from lightsail.optics.stack import Stack

_FAILED = "solver: torcwa meets a singular matrix on this grating; use the native solver"


def _samples(harmonics: Tensor) -> Tensor:
    """A grid whose discrete Fourier transform has exactly these harmonics."""
    if len(harmonics) == 1:
        return harmonics[0]
    return torch.fft.ifft(torch.fft.ifftshift(harmonics), norm="forward")[:, None]


def efficiencies(
    stack: Stack, polarization: str, angle_rad: float, wavelength_um: float, orders: list[int]
) -> tuple[Tensor, Tensor]:
    """The reflected and transmitted power in the given propagating orders."""
    simulation = torcwa.rcwa(
        freq=1 / wavelength_um,
        order=[stack.max_order, 0],
        L=[float(stack.pitch_um), 1.0],
        dtype=torch.complex128,
        device="cpu",
    )
    simulation.add_input_layer(eps=1.0)
    simulation.add_output_layer(eps=1.0)
    simulation.set_incident_angle(inc_ang=angle_rad, azi_ang=0.0)
    try:
        for slab in stack.slabs:
            eps, _ = slab.at(Jet(torch.tensor([[wavelength_um]], dtype=torch.float64), []))
            harmonics = eps.value if isinstance(eps, Jet) else eps
            simulation.add_layer(float(slab.thickness_um), eps=_samples(harmonics[0]))
        simulation.solve_global_smatrix()
    except torch.linalg.LinAlgError as error:
        raise InputError(_FAILED) from error

    def power(port: str) -> Tensor:
        amplitude = simulation.S_parameters(
            orders=[[m, 0] for m in orders],
            port=port,
            polarization="yy" if polarization == "TE" else "xx",
            evanscent=0.0,
        )
        return amplitude.abs() ** 2

    reflected, transmitted = power("reflection"), power("transmission")
    if not reflected.sum() + transmitted.sum() > 0:  # torcwa reports NaN as zero.
        raise InputError(_FAILED)
    return reflected, transmitted
