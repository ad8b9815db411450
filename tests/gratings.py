"""Gratings for the tests."""

import numpy as np

from lightsail import Bar, CustomSail, Grating, Layer
from lightsail.optics import batch


def lamellar(*, pitch=1.0, thickness=0.5, width=0.5, permittivity=4.0, below=(), max_order=None):
    bar = Bar(start_um=0.0, width_um=width, permittivity=permittivity)
    layers = (Layer(thickness_um=thickness, bars=(bar,)), *below)
    return Grating(pitch_um=pitch, layers=layers, max_order=max_order)


def random_grating(seed, *, absorbing=False, metals=0.2):
    """One to four layers, uniform or with up to three bars that may wrap, some of them metal."""
    rng = np.random.default_rng(seed)
    pitch = rng.uniform(0.6, 3.0)

    def medium():
        real = rng.uniform(-30, -3) if rng.random() < metals else rng.uniform(1, 12)
        return complex(real, rng.uniform(0, 3) * absorbing)

    def layer():
        walls = np.sort(rng.uniform(0, pitch, (2 * rng.integers(4),))) + rng.uniform(0, pitch)
        bars = tuple(
            Bar(start_um=a % pitch, width_um=b - a, permittivity=medium())
            for a, b in walls.reshape(-1, 2)
        )
        return Layer(thickness_um=rng.uniform(0.02, 0.8), permittivity=medium(), bars=bars)

    layers = tuple(layer() for _ in range(rng.integers(1, 5)))
    return Grating(pitch_um=pitch, layers=layers, max_order=10)


def by_differences(grating, polarization):
    """The same sail, with slopes from differences of its factors."""
    return CustomSail(
        q1=lambda *light: batch.factors(grating, polarization, *light)[0],
        q2=lambda *light: batch.factors(grating, polarization, *light)[1],
    )
