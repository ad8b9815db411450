"""`stability` and `fly` for any design. Neither `linear` nor `flight` knows of the disc."""

import inspect
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any

from lightsail.base.errors import InputError
from lightsail.files.design_file import DesignLike, load_design
from lightsail.sail.disc import Disc


def for_any_sail(for_strip: Callable[..., Any]) -> Callable[..., Any]:
    """A strip's job, which hands a disc to the function of the same name in `lightsail.disc`."""

    @wraps(for_strip)
    def job(design: DesignLike, **options: Any) -> Any:
        design = load_design(design)
        if not isinstance(design.sail, Disc):
            if "slowdown" in options:
                raise InputError("slowdown is for a disc, and this sail is a strip; leave it out")
            return for_strip(design, **options)
        for_disc = getattr(import_module("lightsail.disc"), for_strip.__name__)
        theirs, ours = (inspect.signature(f).parameters for f in (for_strip, for_disc))
        for key in options.keys() & theirs.keys() - ours.keys():
            if options.pop(key) != theirs[key].default:
                raise InputError(f"{key} is for a strip, and this sail is a disc; leave it out")
        return for_disc(design, **options)

    job.__module__ = "lightsail"
    job.__doc__ = f"{inspect.getdoc(for_strip)}\n\nFor a disc, see `lightsail.disc.{job.__name__}`."
    return job
