"""An allocation's limits made into the aims of a search, and its result made into transmitters."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from groundwave.config.design import DesignSettings
from groundwave.config.section import validated
from groundwave.config.tower_shapes import Shape
from groundwave.config.transmitters import Transmitter
from groundwave.physics.antennas import COLUMNS, Towers, monopole_field
from groundwave.planning import arrays
from groundwave.planning.allocation import lattice, polar_of
from groundwave.planning.arrays import SECTORS, Aim, Community, Limits, Site
from groundwave.planning.community import duty_of
from groundwave.planning.judge import Judge, Verdicts
from groundwave.planning.neighbours import Case, at_greatest, strongest
from groundwave.planning.reach import AROUND
from groundwave.readers.units import POWER
from groundwave.solver.arrays import Reals
from groundwave.solver.quantities import MONOPOLE_FIELD
from groundwave.variables import decibels

Count = Callable[[Sequence[Any]], Sequence[float]]  # of the people in polygons, in m about the site

_STEPS_DOWN = np.arange(-57, 0.1, 1.5)  # dB from the strongest field, at which people are counted
_ELEVATIONS = 5  # that are tried between a sky wave's lowest and highest
_TIE_BREAK = 0.01
_SAFETY = 0.995  # of the most power, for what a later run's own radials may change
_COMMUNITY_POINTS, _COMMUNITY_MARGIN = 12, 1.02


class Option(NamedTuple):
    """One period of a design, at the most power that is clear."""

    site: Transmitter
    is_clear: bool  # if not, no power is, and `site` only shows what was tried
    limited_by: str  # a neighbour's name, or nothing
    people: float
    area: float  # m², that is served
    rss_over_rms: float

    @property
    def towers(self) -> int:
        return len(self.site.antenna.towers or [0])


class Designer:
    """This designs for each period in which the station is judged."""

    def __init__(
        self,
        judge: Judge,
        verdicts: Verdicts,
        settings: DesignSettings,
        count: Count,
        community: Any,
    ) -> None:
        """`community` is a polygon in m about the site, or None."""
        self._judge, self._settings, self._count, study = judge, settings, count, judge.study
        self.rows = {"day": study.own} if study.by_day is not None else {}
        self.rows |= {"night": study.at_night} if judge.sky and study.at_night else {}
        self.levels = {
            period: max(settings.level, judge.night_limit(site) if period == "night" else 0)
            for period, site in self.rows.items()
        }
        self._community = community
        self._aims = {period: self._aim(period, verdicts) for period in self.rows}
        self._site = self._what_may_be_built()

    def options(self, counts: Sequence[int]) -> list[dict[str, Option]]:
        """Return the best for each period, for each of some rising numbers of towers.

        A period in which one of the towers alone does better than them all has only that one.
        """
        alone = {period: self._option(period, None) for period in self.rows}
        aims = {period: aim for period, aim in self._aims.items() if self._can_fit(aim)}
        design, found = None, []
        for count in counts:
            options = dict(alone)
            if count > 1 and aims:
                design = arrays.best_design(
                    self._site, list(aims.values()), count, self._settings.seed, design
                )
                for number, period in enumerate(aims):
                    own = self._option(period, design.rounded(number))
                    options[period] = max(alone[period], own, key=self._merit(period))
            found.append(options)
        return found

    def bars_arrays(self, period: str) -> bool:
        """Say whether some limit lies below the floor that every standard pattern has."""
        return not self._can_fit(self._aims[period])

    def _can_fit(self, aim: Aim) -> bool:
        mast, (_, elevation, most) = self._site.tower, aim.limits
        return bool((mast.field(0.0, elevation, 1.0, "standard", 1e-12, None) < most).all())

    def _merit(self, period: str) -> Callable[[Option], tuple[float, ...]]:
        def merit(option: Option) -> tuple[float, ...]:
            worth = option.people if self._settings.goal == "people" else option.site.power
            is_buildable = option.towers == 1 or self._is_buildable(option)
            return option.is_clear, is_buildable, self._covers(period, option), worth, option.area

        return merit

    def _is_buildable(self, option: Option) -> bool:
        site, apart = self._site, option.site.antenna.array().spacings()
        pairs = apart[np.triu_indices(len(apart), 1)]
        fits = site.least_spacing <= pairs.min() and pairs.max() <= site.greatest_size
        return bool(fits and option.rss_over_rms <= site.greatest_rss)

    def _covers(self, period: str, option: Option) -> bool:
        if not (own := self._aims[period].community):
            return True
        power = option.site.radiated_power(own.azimuth, option.site.frequencies[0])
        fields = MONOPOLE_FIELD * np.sqrt(power / 1e3) * _COMMUNITY_MARGIN
        return bool(np.mean(fields >= own.field) >= own.share)

    def _option(self, period: str, towers: Towers | None) -> Option:
        """Give an array the most power that the allocation itself finds clear."""
        old, study = self.rows[period], self._judge.study
        trial = built(old, towers, 1e3)
        judge = self._judge.with_station(*((trial, None) if period == "day" else (None, trial)))
        questions = (q for q in judge.questions if isinstance(q, Case) == (period == "day"))
        verdicts = Verdicts.of(list(map(judge.answer, questions)))
        limits = [(f.most_power, f.case.neighbour) for f in verdicts.by_day]
        limits += [(each.most_power, each.neighbour) for each in verdicts.by_night]
        most, who = min(limits, default=(math.inf, 0))
        cap = min(at_greatest(old, study.settings).power, 1e3 * study.most / strongest(trial))
        watts = _rounded_down(min(_SAFETY * most, cap)) if most else 0.0
        if towers is None and watts < old.power <= min(most * 1.0002, cap):  # what it has may stay
            watts = old.power if _is_same(old, built(old, None, old.power)) else watts
        site, name = built(old, towers, watts or 1e3), study.sites[who].name if most < cap else ""
        if not watts:
            return Option(site, False, name, 0, 0, math.nan)
        served, array = self._judge.contour(site, self.levels[period]), site.antenna.array()
        rss = math.hypot(*array.field_ratio) / array.rms()
        return Option(site, True, name, self._count([served])[0], served.area, rss)

    def _aim(self, period: str, verdicts: Verdicts) -> Aim:
        peak = monopole_field(self._judge.study.most)
        if period == "day":
            most = np.min([np.full(360, np.inf), *(f.permitted for f in verdicts.by_day)], axis=0)
            # Each holds for half a degree either side, and the pattern is tried at those edges.
            most = np.minimum(most, np.roll(most, -1))
            rows = [np.array([np.arange(360) + 0.5, 0 * most.clip(max=1), most])]
        else:
            rows = [_between_angles(each.limits) for each in verdicts.by_night]
        # The stored fields are sure to reach only as far as this would carry.
        rows.append(np.array([SECTORS, 0 * SECTORS, 0 * SECTORS + peak]))
        limits = np.hstack(rows)
        worth = self._people(period, peak) if self._settings.goal == "people" else _power
        return Aim(Limits(*limits[:, limits[2] <= peak]), worth, self._duty(period))

    def _people(self, period: str, peak: float) -> Callable[[Reals, Reals], Reals]:
        """Count the people by sector and by the field that reaches them, once for all trials."""
        reach, fields = self._judge.reach(self.rows[period]), peak * 10 ** (_STEPS_DOWN / 20)
        rings = [
            reach.radii_for(decibels(self.levels[period] * MONOPOLE_FIELD / each))
            for each in fields
        ]
        edges = np.radians(SECTORS[:, np.newaxis] + np.array([-2, 2]))
        radii = np.array([0 * SECTORS, *(np.interp(SECTORS, AROUND, each) for each in rings)])
        corners = radii[..., np.newaxis, np.newaxis] * np.stack([np.sin(edges), np.cos(edges)], -1)
        cells = shapely.polygons(np.concatenate([corners[:-1], corners[1:, :, ::-1]], axis=2))
        areas = shapely.area(cells)
        people = np.zeros(areas.shape)
        people[areas > 0] = self._count(list(cells[areas > 0]))
        # Where nobody lives, more land is better than less.
        worths = np.cumsum(people + _TIE_BREAK * (1 + people.sum()) * areas / areas.sum(), axis=0)

        def worth(_: Reals, around: Reals) -> Reals:
            step = np.interp(np.log(around), np.log(fields), np.arange(fields.size))
            below, sectors = np.minimum(step.astype(int), fields.size - 2), np.arange(SECTORS.size)
            low, high = worths[below, sectors], worths[below + 1, sectors]
            return np.asarray(
                ((low + (step - below) * (high - low)) * (around / fields[0]).clip(max=1)).sum(
                    axis=1
                )
            )

        return worth

    def _duty(self, period: str) -> Community | None:
        site = self.rows[period]
        if self._community is None or not (duty := duty_of(self._judge, site, period)).percent:
            return None
        points = lattice(self._community, _COMMUNITY_POINTS)
        if duty.percent == 100:
            hull = self._community.convex_hull
            points = shapely.get_coordinates(
                hull.simplify(hull.length / 1000).segmentize(hull.length / 40)
            )
        azimuth, distance = polar_of(points)
        short = decibels(duty.level) - self._judge.reach(site).per_kilowatt(azimuth, distance)
        share = min(duty.percent / 100 * 1.1, 1.0)  # these are only a sample of it
        return Community(azimuth, _COMMUNITY_MARGIN * MONOPOLE_FIELD * 10 ** (short / 20), share)

    def _what_may_be_built(self) -> Site:
        old, settings = next(iter(self.rows.values())), self._settings
        frequency = old.frequencies[0]
        least, most = (
            each.degrees(frequency) for each in (settings.min_spacing, settings.max_size)
        )

        def watts(*spacings: float) -> float:
            """Return what gives 1 V/m at 1 km from each of some towers in a line, fed in phase."""
            ones = np.ones(len(spacings))
            site = built(old, Towers(ones, 0 * ones, np.array(spacings), 0 * ones), 1e3)
            return 1e3 / (site.constant(frequency) or site.antenna.array().constant(1e3, 0)) ** 2

        spacings = np.arange(0, 1.5 * most + 10, 5.0)
        mutual = np.array([watts(0, each) / 2 for each in spacings]) - watts(0)
        tower = built(old, None, 1e3).antenna.array(frequency)
        greatest = at_greatest(old, self._judge.study.settings).power
        return Site(
            tower, spacings, mutual, watts(0), greatest, least, most, settings.max_rss_over_rms
        )


def keys_of(old: Transmitter, towers: Towers | None, watts: float) -> dict[str, Any]:
    """Return the keys of a transmitter with the station's site, tower and loss, and a new array."""
    whole, antenna = old.model_dump(mode="json", exclude_none=True), old.antenna
    kept = "name", "station", "period", "class", "latitude", "longitude", "frequencies", "range"
    keys = {key: whole[key] for key in kept if key in whole and whole[key] != "unknown"}
    shape = next((each for each in antenna.towers or () if each.height), antenna)
    own = shape.model_dump(mode="json", include=set(Shape.model_fields), exclude_none=True)
    # A licence's power is what is fed to its towers.
    is_fed = bool(old.efficiency or (own and (old.input_power or antenna.k)))
    keys["input_power" if is_fed else "power"] = POWER.dump(watts)
    keys |= {"efficiency": whole["efficiency"]} if old.efficiency else {}
    own |= {"loss": whole["antenna"]["loss"]} if antenna.loss is not None else {}
    if towers is not None:
        rows = np.transpose([getattr(towers, key) for key in COLUMNS]).tolist()
        own |= {
            "pattern": "standard",
            "towers": [dict(zip(COLUMNS, each, strict=True)) for each in rows],
        }
    return keys | {"antenna": own or "omnidirectional"}


def built(old: Transmitter, towers: Towers | None, watts: float) -> Transmitter:
    return validated(Transmitter, keys_of(old, towers, watts))


def _is_same(old: Transmitter, new: Transmitter) -> bool:
    was, now = (each.radiated_power(AROUND, old.frequencies[0]) for each in (old, new))
    return bool(np.allclose(was, now, rtol=1e-9))


def _power(watts: Reals, around: Reals) -> Reals:
    """At the greatest power, the array that wastes least is the best."""
    return np.asarray(watts * np.mean(around**2, axis=1) ** _TIE_BREAK)


def _between_angles(limits: Reals) -> Reals:
    """Return rows of azimuth, elevation and V/m, from those of azimuth, two angles and V/m.

    Of the many points on a contour, only the tightest in each direction is kept.
    """
    limits = limits[:, limits[3].argsort()]
    azimuth, low, high, most = limits[
        :, np.unique(limits[:2].round(), axis=1, return_index=True)[1]
    ]
    count = _ELEVATIONS if azimuth.size == 1 else 2
    return np.array(
        [np.tile(azimuth, count), np.linspace(low, high, count).ravel(), np.tile(most, count)]
    )


def _rounded_down(watts: float) -> float:
    step = 10.0 ** (math.floor(math.log10(watts)) - 2)
    return float(f"{math.floor(watts / step * (1 + 1e-12)) * step:.3g}")
