"""Optics, stability, flight and inverse design of laser-driven grating lightsails."""

from importlib import import_module
from typing import Any

# Names load on first use, so that the command line starts without torch or numba.
_HOMES = {
    "Bar": "grating",
    "CustomSail": "sail",
    "Design": "design",
    "Grating": "grating",
    "InputError": "errors",
    "Layer": "grating",
    "Mission": "design",
    "TwoBox": "grating",
    "fly": "flight",
    "load_design": "design_file",
    "optimize": "search",
    "save_design": "design_file",
    "scatter": "optics.scattering",
    "stability": "linear",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lightsail' has no attribute {name!r}")
    return getattr(import_module(f"lightsail.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
