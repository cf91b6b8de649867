"""A cluster's tasks and results, many to a message.

A message costs the run and the scheduler more than a task in it does.
"""

import asyncio
import math
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

# Seconds between rounds. While few tasks are out, the run is waiting for each, so there are few.
_PAUSE_PER_TASK, _MOST_PAUSE = 0.0004, 0.1


class Parcel(Future[Any]):
    """A task's result. It stands in for dask's future, which is made only once the task is sent."""

    def __init__(self, key: str, priority: int, function: Callable[[Any], Any], argument: Any):
        super().__init__()
        self.key, self.priority, self.task = key, priority, (function, argument)

    def release(self) -> None:
        self.cancel()


class Courier:
    """It works in the client's own event loop, until it is closed."""

    def __init__(self, client: Any) -> None:
        self._client, self._loop = client, client.loop.asyncio_loop
        self._news: SimpleQueue[Parcel] = SimpleQueue()  # posted, ended, or no longer wanted
        self._sent: dict[Parcel, Any] = {}
        self._fetching: set[asyncio.Task[None]] = set()  # the loop holds them only weakly
        self._last_round, self._is_called, self._is_closed = -math.inf, False, False

    def post(self, parcel: Parcel) -> Parcel:
        parcel.add_done_callback(lambda _: self._tell(parcel) if parcel.cancelled() else None)
        self._tell(parcel)
        return parcel

    def close(self) -> None:
        self._is_closed = True
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._one_round)

    def _tell(self, parcel: Parcel) -> None:
        self._news.put(parcel)
        if not self._is_called:
            self._is_called = True
            try:
                self._loop.call_soon_threadsafe(self._plan_round)
            except RuntimeError:
                self._is_closed = True
                self._one_round()

    def _plan_round(self) -> None:
        pause = min(_PAUSE_PER_TASK * len(self._sent), _MOST_PAUSE)
        self._loop.call_at(max(self._last_round + pause, self._loop.time()), self._one_round)

    def _one_round(self) -> None:
        self._last_round, self._is_called = self._loop.time(), False
        news = dict.fromkeys(self._news.get() for _ in range(self._news.qsize()))
        posted, ended = [], {}
        for parcel in [*news, *self._sent] if self._is_closed else news:
            if self._is_closed:
                _deliver(parcel.set_exception, OSError("the client has been closed"))
            future = self._sent.pop(parcel, None)
            if parcel.done():
                future.release() if future is not None else None
            elif future is None:
                posted.append(parcel)
            else:
                ended[parcel] = future
        posted.sort(key=lambda each: -each.priority)
        if posted:
            self._send(posted)
        if ended:
            fetching = asyncio.create_task(self._fetch(ended))
            self._fetching.add(fetching)
            fetching.add_done_callback(self._fetching.discard)

    def _send(self, parcels: list[Parcel]) -> None:
        graph, priority = {each.key: each.task for each in parcels}, parcels[0].priority
        try:
            sent = self._client.get(graph, list(graph), sync=False, priority=priority)
        except Exception as error:  # dask raises a bare Exception once it has lost the scheduler
            for parcel in parcels:
                _deliver(parcel.set_exception, OSError(error))
            return
        for parcel, future in zip(parcels, sent, strict=True):
            self._sent[parcel] = future
            future.add_done_callback(partial(self._has_ended, parcel))

    def _has_ended(self, parcel: Parcel, _: Any) -> None:
        if parcel in self._sent:
            self._tell(parcel)

    async def _fetch(self, futures: dict[Parcel, Any]) -> None:
        try:
            values = await self._client.gather(list(futures.values()), asynchronous=True)
        except Exception as error:
            if len(futures) == 1:
                _deliver(next(iter(futures)).set_exception, error)
            else:  # one that has failed must not fail the rest
                await asyncio.gather(*(self._fetch({p: each}) for p, each in futures.items()))
        else:
            for parcel, value in zip(futures, values, strict=True):
                _deliver(parcel.set_result, value)
        for future in futures.values():
            future.release()


def _deliver(setter: Callable[[Any], None], outcome: Any) -> None:
    with suppress(InvalidStateError):  # it is no longer wanted
        setter(outcome)
