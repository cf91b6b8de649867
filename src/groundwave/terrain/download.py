"""One file fetched into the cache."""

import logging
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from groundwave._atomic import atomic_path
from groundwave.errors import InputError, without_passwords

log = logging.getLogger(__name__)

_TIMEOUTS = (10, 30)  # s, to connect and between bytes
_PASSING_FAULTS = (408, 429)


class DownloadError(OSError):
    """The network or the server failed; the same command may work later."""


class RefusedError(DownloadError):
    """The server has no such file, or will not give it."""


def fetch(url: str, path: Path, is_whole: Callable[[Path], bool], waits: Sequence[float]) -> None:
    """The file appears whole or not at all. `waits` are the seconds before each further try."""
    import requests

    for wait in (*waits, None):
        try:
            with (
                atomic_path(path) as partial,
                requests.get(url, stream=True, timeout=_TIMEOUTS) as response,
            ):
                status = response.status_code
                if 400 <= status < 500 and status not in _PASSING_FAULTS:
                    raise RefusedError(f"HTTP {status}")
                if status != 200:
                    raise DownloadError(f"HTTP {status}")
                with partial.open("wb") as file:
                    file.writelines(response.iter_content(1 << 20))
                if not is_whole(partial):
                    raise DownloadError("what arrived is not the whole file")
            return
        except RefusedError:
            raise
        except DownloadError as error:
            cause = str(error)
        except requests.RequestException as error:
            cause = f"the connection failed: {type(error).__name__}"
        except OSError as error:
            raise InputError(
                f"{path.parent} cannot be written ({error.strerror});"
                " set terrain.cache to a folder with room"
            ) from None
        if wait is not None:
            log.debug("%s: %s; trying again", without_passwords(url), cause)
            time.sleep(wait)
    raise DownloadError(cause)
