"""One station judged against its neighbours, from the fields that are stored for them all."""

from collections.abc import Callable
from copy import copy
from functools import lru_cache
from typing import Any, NamedTuple

from groundwave.config.skywave import SkywaveSettings
from groundwave.config.transmitters import Transmitter
from groundwave.planning.allocation import Finding, SeaFinder, judged
from groundwave.planning.neighbours import Case, Neighbours
from groundwave.planning.night import Permit, own_limit, permit
from groundwave.planning.reach import Reach

Question = Case | tuple[int, float]  # by night, a protected station's place and its frequency


class Verdicts(NamedTuple):
    """The answers to some questions, with the tightest first."""

    by_day: list[Finding]
    by_night: list[Permit]

    @classmethod
    def of(cls, answers: list[Finding | Permit]) -> "Verdicts":
        findings = [each for each in answers if isinstance(each, Finding)]
        permits = [each for each in answers if isinstance(each, Permit)]
        return cls(
            sorted(findings, key=lambda each: (each.most_power, each.clearance)),
            sorted(permits, key=lambda each: (each.most_power, each.permitted)),
        )


class Judge:
    """`stored` gives a station's field by its place, a frequency, and whether over terrain."""

    def __init__(
        self,
        study: Neighbours,
        stored: Callable[[int, float, bool], Reach],
        is_sea: SeaFinder,
        sky: SkywaveSettings | None,
    ) -> None:
        self.study, self.sky, self._is_sea = study, sky, is_sea
        self._stored, self._is_solved = (
            lru_cache(maxsize=4)(stored),
            study.settings.method == "terrain",
        )

    def with_station(self, by_day: Transmitter | None, by_night: Transmitter | None) -> "Judge":
        """Return it for other antennas or powers at the same site."""
        other = copy(self)
        other.study = copy(self.study)
        other.study.own = by_day or self.study.own
        other.study.at_night = by_night or self.study.at_night
        return other

    @property
    def questions(self) -> list[Question]:
        return [*self.study.cases, *(self.study.protected_by_night() if self.sky else ())]

    def answer(self, question: Question) -> Finding | Permit:
        study = self.study
        if not isinstance(question, Case):
            assert self.sky
            is_class_a = study.sites[question[0]].class_ == "A"
            return permit(
                study, *question, self.sky, self._stored(*question, False) if is_class_a else None
            )
        if question.sure_clearance > 0:
            return Finding(question)
        present, theirs = study.present_for(question), self._stored(*question[:2], self._is_solved)
        before = self.reach(present) if present else None
        return judged(study, question, self.reach(study.own), theirs, before, self._is_sea)

    def reach(self, site: Transmitter) -> Reach:
        """Return the field of one of the station's own rows."""
        return self._stored(self.study.traced_as(site), site.frequencies[0], self._is_solved).of(
            site
        )

    def contour(self, site: Transmitter, level: float) -> Any:
        """Return where one of its own rows gives a level in V/m, in m about the proposal."""
        return self.reach(site).outline(level, self.study.own.place).polygon

    def night_limit(self, site: Transmitter) -> float:
        """Return the V/m that one of its own rows needs against the others' sky waves."""
        assert self.sky
        return own_limit(self.study, site, self.sky)
