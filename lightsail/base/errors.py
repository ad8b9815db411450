"""The exceptions for what the user can correct, and the one warning about a result."""


class InputError(ValueError):
    """Bad input. The message names what is wrong and how to fix it."""


class ConvergenceWarning(UserWarning):
    """A result may be wrong, because the sail is resolved too coarsely. It names the fix."""


class ClusterError(RuntimeError):
    """A search's cluster has failed. What was finished is saved, and the search can be resumed."""
