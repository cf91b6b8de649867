"""What every kind of cluster gives once it is reached."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

LOOPBACK_PORT = "127.0.0.1:0"
CLOSING_SECONDS = 5


class Connection(NamedTuple):
    kind: str
    title: str
    address: str
    client: Any
    replace_ended_jobs: Callable[[int], None] = lambda workers: None  # called each second or so


def open_client(target: Any, resources: ExitStack, **options: Any) -> Any:
    """Connect to a cluster or an address, until `resources` is closed."""
    from distributed import Client

    client = Client(target, set_as_default=False, **options)
    resources.callback(client.close, timeout=CLOSING_SECONDS)
    return client
