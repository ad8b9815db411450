"""Optics, stability, flight and inverse design of laser-driven grating lightsails."""

from importlib import import_module
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from lightsail.design import Design as Design
    from lightsail.design import Mission as Mission
    from lightsail.design_file import load_design as load_design
    from lightsail.design_file import save_design as save_design
    from lightsail.errors import InputError as InputError
    from lightsail.flight import fly as fly
    from lightsail.grating import Bar as Bar
    from lightsail.grating import Grating as Grating
    from lightsail.grating import Layer as Layer
    from lightsail.grating import TwoBox as TwoBox
    from lightsail.linear import stability as stability
    from lightsail.optics.scattering import scatter as scatter
    from lightsail.sail import CustomSail as CustomSail
    from lightsail.search import optimize as optimize
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'lightsail' has no attribute {name!r}")
        return getattr(import_module(f"lightsail.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
