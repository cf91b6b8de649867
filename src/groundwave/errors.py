"""The errors that one line explains, and the exit status that each one gives."""

import os
import re

# As far as the last @ of the address, since a password may hold one too.
_CREDENTIALS = re.compile(r"(?<=://)\S*@")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""


class RunError(RuntimeError):
    """A fault that one line explains."""


class FolderBusyError(RunError):
    """Another run holds the output folder."""


class ClusterError(RunError):
    """The cluster cannot be used, so no transmitter can be solved."""


class CancelledError(RunError):
    def __init__(self) -> None:
        super().__init__("interrupted; the same command will carry on from here")


def explained(error: BaseException) -> str:
    """Return one line for the user. The traceback goes to the log."""
    if isinstance(error, RunError | InputError | OSError):
        return without_passwords(str(error))
    cause = without_passwords(f"{type(error).__name__}: {error}")
    return f"{cause} (unexpected; the log has the details)"


def without_passwords(text: str) -> str:
    """Return a message with the user and password of each address in it hidden."""
    return _CREDENTIALS.sub("***@", text)


def exit_status(error: BaseException) -> int:
    if isinstance(error, InputError):
        return 2
    return os.EX_TEMPFAIL if isinstance(error, FolderBusyError) else 1
