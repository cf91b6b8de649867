"""What every step is given, and what it gives back."""

from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from groundwave._atomic import link_into_place

Notes = dict[str, Any]  # plain data, for the run's summary
InParts = Generator[tuple[Callable[[Any], Any], Sequence[Any]], Iterator[Any], Notes | None]


class Workspace(NamedTuple):
    """Where a step writes, and what it may take over from earlier work."""

    folder: Path
    # Folders of the same step: on other inputs, in the base study, or in a run that was cut off.
    earlier: Sequence[Path] = ()
    program: str = ""  # a digest of the code that its results depend on
    batch_size: int | None = None  # of problems to solve, if the user has chosen it

    def reuse(self, name: str) -> bool:
        """Bring an earlier file into the folder, and say whether the folder then has it.

        This suits only a file whose name follows from all that its content depends on.
        """
        if (self.folder / name).exists():
            return True
        for source in (folder / name for folder in self.earlier):
            if source.exists():
                link_into_place(source, self.folder / name)
                return True
        return False
