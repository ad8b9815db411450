"""The peak memory of this process."""

import resource
import sys


def peak_mb() -> float:
    """macOS counts it in bytes, and Linux in KiB."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20
