"""One run at a time in an output folder."""

import errno
import fcntl
import logging
import os
import socket
from pathlib import Path
from typing import TextIO

from groundwave.errors import FolderBusyError, InputError
from groundwave.products.names import WORK

log = logging.getLogger(__name__)


def lock_folder(output: Path) -> TextIO:
    """Hold the folder until the file is closed. The kernel lets go if the process dies."""
    path = output / WORK / "lock"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+")
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(
            f"output is {output}; give a folder that can be written ({error.strerror})"
        ) from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with file:
            holder = path.read_text().strip() or "just started"
        raise FolderBusyError(f"another run holds {output} ({holder}); try again later") from None
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        log.warning("the file system of %s has no locks, so start only one run at a time", output)
    file.truncate(0)
    print(f"process {os.getpid()} on {socket.gethostname()}", file=file, flush=True)
    return file
