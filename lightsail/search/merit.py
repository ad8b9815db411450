"""The paper's figure of merit on a fixed grid, with its gradient."""

from collections.abc import Mapping

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from lightsail.linear import Model, jacobian_from_response
from lightsail.optics import batch, solver
from lightsail.optics.stack import build_stack
from lightsail.sail.design import Design
from lightsail.sail.grating import grating_of


def growth_rates(
    design: Design,
    wavelength_um: ArrayLike,
    values: Mapping[str, Tensor],
    model: Model = "covariant",
) -> Tensor:
    """max Re ξ at each wavelength, with `values` for parameters as `build_stack` takes them."""
    grating = grating_of(design.sail, "geometry to differentiate; give a grating")
    polarization = design.mission.polarization
    order, _, grid = batch.illumination(grating, polarization, 0.0, np.ravel(wavelength_um))
    stack, wavelength = build_stack(grating, order, values), torch.tensor(grid)
    response = solver.response(stack, polarization, 0 * wavelength, wavelength)
    terms = torch.stack(jacobian_from_response(response, wavelength, design.mission, model), -1)
    forces = terms.view(-1, 2, 2, 2).transpose(1, 2).flatten(2)
    kinematics = torch.eye(4, dtype=torch.float64)[2:].expand(len(grid), 2, 4)
    return torch.linalg.eigvals(torch.cat([kinematics, forces], 1)).real.amax(-1)


@torch.enable_grad()
def merit_gradient(
    design: Design,
    parameters: Mapping[str, float],
    wavelength_um: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    model: Model = "covariant",
) -> tuple[float, dict[str, float]]:
    """The mean of max Re ξ over these wavelengths, and its derivative in each of `parameters`."""
    values = {
        name: torch.tensor(value, dtype=torch.float64, requires_grad=True)
        for name, value in parameters.items()
    }
    rates = growth_rates(design, wavelength_um, values, model)
    merit = rates.mean() if weights is None else rates @ torch.as_tensor(weights)
    slopes = torch.autograd.grad(merit, list(values.values()))
    return float(merit.detach()), dict(zip(values, map(float, slopes), strict=True))
