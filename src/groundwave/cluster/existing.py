"""A scheduler that someone else has started."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from distributed import Security

from groundwave.cluster.connection import Connection, open_client
from groundwave.config.cluster import ClusterSettings, TlsSettings
from groundwave.errors import CancelledError, ClusterError

Wait = Callable[[Callable[[], Any], float], Any]  # calls a function with a time limit in s


def reach_scheduler(settings: ClusterSettings, resources: ExitStack, wait: Wait) -> Connection:
    timeout = settings.timeout_seconds
    address = settings.scheduler or _address_in(Path(str(settings.scheduler_file)), timeout, wait)
    if "://" not in address:
        address = f"{'tls' if settings.tls else 'tcp'}://{address}"
    try:
        options = {"security": _security(settings.tls), "timeout": timeout}
        client = wait(lambda: open_client(address, resources, **options), timeout + 1)
    except CancelledError:
        raise
    except Exception as error:
        cure = "see that it is running, and check the address"
        if address.startswith("tls") or settings.tls:
            cure += " and the files under cluster.tls"
        cause = str(error.__cause__ or error).partition("\n")[0].rpartition(">: ")[2] or "no answer"
        raise ClusterError(f"cannot reach the scheduler at {address} ({cause}); {cure}") from error
    return Connection("scheduler", f"the scheduler at {address}", address, client)


def _address_in(path: Path, timeout: float, wait: Wait) -> str:
    """Wait for the address in a scheduler's file, since it may have started with the run."""

    def read() -> str:
        while True:
            with suppress(OSError, ValueError, LookupError, TypeError):
                return str(json.loads(path.read_bytes())["address"])
            time.sleep(0.2)

    try:
        return str(wait(read, timeout))
    except TimeoutError:
        raise ClusterError(
            f"no scheduler has written its address to {path} in {timeout:g} s;"
            " start one with that --scheduler-file"
        ) from None


def _security(tls: TlsSettings | None) -> Security:
    if tls is None:
        return Security()  # as dask's own configuration has it
    return Security(
        tls_ca_file=tls.ca_file,
        tls_client_cert=tls.certificate,
        tls_client_key=tls.key,
        require_encryption=True,
    )
