"""The one error that bad input raises, anywhere in the project."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""
