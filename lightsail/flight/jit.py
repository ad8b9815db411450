"""How the inner loops are compiled, and cached on disk."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

_HERE = Path(__file__).parent
_SOURCES = [*sorted(_HERE.rglob("*.py")), _HERE.parent / "relativity.py"]
_SOURCES += sorted(_HERE.parent.glob("disc/flight_*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]

# The loops allocate nothing, so they run without reference counts. NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp"}, "_nrt": False}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled code calls."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=True, **options)(function)


def shared(function: Callable[..., Any]) -> Any:
    """Leave a function as plain Python, which compiled code may call as well."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


class _Cache(FunctionCache):
    """A cache that costs only a compilation if it is damaged, or cannot be written."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # Saving reads the index first.
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep it on disk if there is a place to write.

    Numba watches only the file that defines a function, and names the cache after the function.
    A digest of all the sources goes into that name, so that no stale callee survives an edit.
    """
    function.__qualname__ += f"_{_DIGEST}"
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # There may be no directory that can be written.
        dispatcher._cache = _Cache(function)
    return dispatcher
