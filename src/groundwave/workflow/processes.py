"""Processes of this machine that carry out every step but solving, one step at a time each.

In threads, these steps would queue for the GIL, stall the scheduler, and share an HDF5 library
that is not thread-safe. Here they use as many cores as there are, and a crash costs one step.
"""

import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from multiprocessing import Pipe
from typing import IO, Any

from groundwave.errors import CancelledError, InputError, ProcessEndedError

Events = Callable[[str, Any], None]


class StepProcess:
    """This end of `groundwave.workflow.step_server`."""

    def __init__(self, log_file: IO[str] | None = None, preload: Sequence[str] = ()) -> None:
        self._pipe, far_end = Pipe()
        module = "groundwave.workflow.step_server"
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(far_end.fileno()), *preload],
                pass_fds=[far_end.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=log_file,
                stderr=log_file,
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        module: str,
        function: str,
        arguments: Mapping[str, Any],
        on_event: Events,
        cores: int = 1,
    ) -> Any:
        """The function's result. Its progress and its log go to `on_event` meanwhile."""
        try:
            self._pipe.send((module, function, pickle.dumps(arguments), cores))
            kind, content = self._receive()
            while kind not in ("return", "raise"):
                on_event(kind, content)
                kind, content = self._receive()
        except (EOFError, ConnectionError):
            status = self._process.wait()
            cause = signal.Signals(-status).name if status < 0 else f"status {status}"
            raise ProcessEndedError(
                f"its process ended with {cause}; did memory run out?"
            ) from None
        except BaseException:
            self.close()  # it is in the middle of a step
            raise
        if kind == "raise":
            # After a failed write HDF5 keeps its file open, and with it the room on a full disk.
            if not isinstance(content, InputError):
                self.close()
            raise content
        return content

    def close(self) -> None:
        self._process.kill()
        self._process.wait()

    def _receive(self) -> Any:
        try:
            message = self._pipe.recv_bytes()
        except OSError as error:  # it died part of the way through a message
            raise EOFError from error
        return pickle.loads(message)


class StepProcesses:
    """Up to `limit` of them, started as they are needed and then reused."""

    def __init__(self, limit: int, log_file: IO[str], preload: Sequence[str]) -> None:
        self._log_file = log_file
        self._places = threading.Semaphore(limit)
        self._closed = False
        # The first starts at once, and whenever it is idle it loads what later steps will need.
        self._all = [StepProcess(log_file, preload)]
        self._idle = list(self._all)

    @contextmanager
    def one(self) -> Iterator[StepProcess]:
        with self._places:
            if self._closed:
                raise CancelledError
            try:
                process = self._idle.pop()
            except IndexError:
                process = None
            if process is None or not process.alive:
                process = StepProcess(self._log_file)
                self._all.append(process)
            try:
                yield process
            finally:
                self._idle.append(process)

    def close(self) -> None:
        self._closed = True
        for process in self._all:
            process.close()
