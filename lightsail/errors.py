"""The exceptions for what the user can correct."""


class InputError(ValueError):
    """Bad input. The message names what is wrong and how to fix it."""


class ClusterError(RuntimeError):
    """A search's cluster has failed. What was finished is saved, and the search can be resumed."""
