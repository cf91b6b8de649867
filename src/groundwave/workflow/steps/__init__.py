"""The functions that the rules name. Each reads files, and writes others in the folder `into`.

A step takes those of its job's named inputs and params that it has a parameter for. It may return
notes for the run's summary, and it logs its warnings.

A long step is a generator. Once, it yields a function and a list of parts, and it is sent an
iterator of the function's result for each. Other workers may have made some of these, each having
run the step as far as that yield. The parts never depend on the cluster, so no result does.
"""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any

from groundwave.config.transmitters import Transmitter

Data = Mapping[str, Any]
InParts = Generator[tuple[Callable[[Any], Any], Sequence[Any]], Iterator[Any], Any]


def working(settings: Data, failed: Data | None = None) -> dict[int, Transmitter]:
    """Return the transmitters, by their place in `settings`, whose folders have not `failed`."""
    sites = enumerate(map(Transmitter.model_validate, settings["transmitters"]))
    return {index: site for index, site in sites if site.folder not in (failed or {})}
