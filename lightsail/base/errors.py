"""The one exception for input that the user can correct."""


class InputError(ValueError):
    """Bad input. The message names what is wrong and how to fix it."""
