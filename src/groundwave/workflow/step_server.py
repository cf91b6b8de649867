"""The far end of a `StepProcess`: call what the run asks for, and die when the run does."""

import inspect
import logging
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any

from groundwave._memory import collect_garbage_less, keep_freed_memory
from groundwave.errors import InputError, RunError, explained
from groundwave.workflow.spread import Spread


class _Link(logging.Handler):
    """The pipe to the run, which also carries the log."""

    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self.calls: SimpleQueue[Any] = SimpleQueue()
        self._pipe = pipe
        self._sending = threading.Lock()

    def send(self, kind: str, content: Any) -> None:
        with self._sending:
            self._pipe.send((kind, content))

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", (record.levelno, record.getMessage()))

    def listen(self) -> None:
        try:
            while True:
                self.calls.put(self._pipe.recv())
        finally:
            # The run has gone, and its lock with it, so nothing more may be written.
            os._exit(1)


def _call(link: _Link, module: str, name: str, arguments: bytes, cores: int) -> Any:
    function = getattr(import_module(module), name)
    offered = {"advance": partial(link.send, "advance"), "spread": Spread(cores)}
    wanted = offered.keys() & inspect.signature(function).parameters
    return function(**pickle.loads(arguments), **{key: offered[key] for key in wanted})


def _preload(name: str) -> None:
    """Import a module, or call a "module:function"."""
    with suppress(Exception):  # the step that needs it will say what is wrong
        if callable(found := resolve_name(name)):
            found()


def main(descriptor: str, *names: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run decides what Ctrl-C means
    # Nothing here gains from threads, and results must not depend on how many there are.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    collect_garbage_less()
    keep_freed_memory()
    link = _Link(Connection(int(descriptor)))
    threading.Thread(target=link.listen, daemon=True).start()
    logging.getLogger("groundwave").addHandler(link)
    logging.getLogger("groundwave").setLevel(logging.DEBUG)
    to_preload = iter(names)
    while True:
        while link.calls.empty() and (name := next(to_preload, None)):
            _preload(name)
        call = link.calls.get()
        try:
            link.send("return", _call(link, *call))
        except InputError as error:
            link.send("raise", InputError(str(error)))
        except Exception as error:
            link.send("log", (logging.DEBUG, traceback.format_exc()))
            link.send("raise", RunError(explained(error)))


if __name__ == "__main__":
    main(*sys.argv[1:])
