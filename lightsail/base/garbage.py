"""Python's collector of reference cycles, for programs of our own. The library leaves it alone."""

import atexit
import gc


def collect_seldom() -> None:
    """Imports, SymPy and Numba's compiler make millions of objects, nearly all of which stay."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
