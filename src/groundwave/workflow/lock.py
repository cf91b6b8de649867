"""One run at a time in an output folder."""

import errno
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from groundwave.errors import FolderBusyError, InputError
from groundwave.products.names import WORK

log = logging.getLogger(__name__)

LOCK_FILES = _LOCK, _HOLDER = "lock", "lock.holder"


@contextmanager
def lock_folder(output: Path) -> Iterator[None]:
    """Hold the folder. The kernel lets go if the process dies."""
    lock = filelock.FileLock(output / WORK / _LOCK, blocking=False, thread_local=False)
    holder = output / WORK / _HOLDER
    try:
        holder.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        who = "just started"
        with suppress(OSError):
            who = holder.read_text() or who
        raise FolderBusyError(f"another run holds {output} ({who}); try again later") from None
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(
            f"output is {output}; give a folder that can be written ({error.strerror})"
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        log.warning("the file system of %s has no locks, so start only one run at a time", output)
    try:
        holder.write_text(f"process {os.getpid()} on {socket.gethostname()}")
        yield
    finally:
        lock.release()
