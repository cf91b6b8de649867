"""Time whole runs: python -m benchmarks.workflow [--small] [PART ...]"""

import argparse
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from statistics import median

from benchmarks.workflow import feeding, ratios, scattering, shares, weather
from benchmarks.workflow.growth import Growth
from benchmarks.workflow.outside import outside_cluster
from benchmarks.workflow.studies import (
    NO_PRODUCTS,
    SITE,
    Row,
    Timing,
    compress_terrain,
    groundwave,
    seconds_to_unpack,
    timed_run,
    write_study,
    write_terrain,
)

PARTS = (
    *("demo", "long", "compressed", "workers", "radials"),
    *("transmitters", "smallest", "beacons", "feed", "receiver", "growth", "area", "neighbours"),
    *("weather", "channel", "siting", "idle", "scattering"),
)
_PAIRS = 5


class Benchmarks:
    def __init__(self, scratch: Path, small: bool, table: Path | None, against: str | None) -> None:
        self.scratch, self.table, self.against = scratch, table, against
        self._old: dict[str, str] | None = None
        self.count, self.range, self.sites = (36, 200, 10) if small else (360, 1000, 100)
        self.sizes = Growth(scratch, 0.1 if small else 1.0)
        self.spacings = ["100 km"] if small else ["100 km", "15 km"]
        self.long_run = cache(self._long_run)
        write_terrain(scratch / "terrain", self.range * 1e3)
        # So that no timing includes compiling the solver, or reading libraries from a cold disk.
        subprocess.run(groundwave("init", scratch / "demo"), check=True, stdout=subprocess.DEVNULL)
        timed_run(scratch / "demo")

    def demo(self) -> Iterator[Row]:
        study = self.scratch / "demo"
        shutil.rmtree(study / "results")
        run = timed_run(study, "--cores", "2")
        yield "Demo, two cores", f"{run.seconds:.1f} s"
        yield "Demo, memory", f"{run.megabytes:.0f} MB"
        yield "Demo again, nothing to do", f"{timed_run(study).seconds:.1f} s"
        if old := self._release():
            ratio = ratios.in_turn(self._demo, lambda: self._demo(old))
            yield f"Demo ÷ that of {self.against}", ratio

    def _demo(self, env: dict[str, str] | None = None) -> float:
        shutil.rmtree(study := self.scratch / "again", ignore_errors=True)
        subprocess.run(groundwave("init", study), env=env, check=True, stdout=subprocess.DEVNULL)
        return timed_run(study, "--cores", "2", env=env).seconds

    def _release(self) -> dict[str, str] | None:
        """Return the environment of the release to compare with, once its solver is compiled."""
        if self.against and not self._old:
            self._demo(old := ratios.release(self.scratch, self.against))
            self._old = old
        return self._old

    def long(self) -> Iterator[Row]:
        run = self.long_run(self.count, "--cores", "1")
        name = f"{self.count} radials × {self.range} km, one core"
        yield name, f"{run.seconds:.1f} s"
        yield "  memory", f"{run.megabytes:.0f} MB"
        for rule in ("extract", "assign_ground", "solve", "gather", "grid"):
            yield f"  {rule}", f"{run.total(rule):.1f} s"
        solving = run.total("solve", of="solver_seconds")
        yield "  in the solver itself", f"{solving:.1f} s"
        rest = run.total("extract", "assign_ground", "gather", "grid")
        yield "  extract, gather and grid ÷ the solver", f"{rest / solving:.2f}"

    def compressed(self) -> Iterator[Row]:
        compress_terrain(self.scratch / "terrain", self.scratch / "compressed")
        one, two = (self._long_run(self.count, "--cores", n, terrain="compressed") for n in "12")
        unpacking = seconds_to_unpack(self.scratch / "compressed", self.range * 1e3)
        shutil.rmtree(self.scratch / "compressed")
        yield "The same on compressed tiles, one core", f"{one.seconds:.1f} s"
        for rule in ("extract", "assign_ground", "gather", "grid"):
            yield f"  {rule}", f"{one.total(rule):.1f} s"
        yield "  in the solver itself", f"{one.total('solve', of='solver_seconds'):.1f} s"
        yield "  GDAL alone, unpacking the tiles in range", f"{unpacking:.1f} s"
        rest = one.total("extract", "assign_ground", "gather", "grid") / one.total(
            "solve", of="solver_seconds"
        )
        yield "  extract, gather and grid ÷ the solver", f"{rest:.2f}"
        yield "  extract, on two cores", f"{two.total('extract'):.1f} s"
        yield "  memory, on two cores", f"{two.megabytes:.0f} MB"

    def workers(self) -> Iterator[Row]:
        def on_cores(cores: int) -> Timing:
            return self._long_run(self.count, "--cores", str(cores))

        def on_workers(workers: int) -> Timing:
            with outside_cluster(self.scratch, workers) as cluster:
                flags = ("--scheduler", cluster.address)
                self._long_run(self.count // 10, *flags)  # so that the workers load the solver
                return self._long_run(self.count, *flags)

        yield from self._speed_up("--cores 2 against --cores 1", on_cores)
        yield from self._speed_up("two worker processes against one", on_workers)

    def radials(self) -> Iterator[Row]:
        few = self.long_run(self.count, "--cores", "2")
        study = self._long_study(10 * self.count, "100 kHz", self.range)
        many = timed_run(study, "--cores", "2")
        yield f"{10 * self.count} radials, two cores", f"{many.seconds:.1f} s"
        yield f"  against {self.count}", f"{many.seconds / few.seconds:.1f} times"
        yield "  memory", f"{many.megabytes:.0f} MB"
        shutil.rmtree(study)

    def smallest(self) -> Iterator[Row]:
        yield from ratios.smallest(self.scratch)

    def transmitters(self) -> Iterator[Row]:
        def both(env: dict[str, str] | None = None) -> tuple[Timing, Timing]:
            return self._many(self.sites, {}, env), self._many(self.sites, NO_PRODUCTS, env)

        whole, bare = both()
        yield f"{self.sites} transmitters, NetCDF only, two cores", f"{bare.seconds:.1f} s"
        yield "  memory", f"{bare.megabytes:.0f} MB"
        yield "  again, nothing to do", f"{timed_run(self.scratch / 'many').seconds:.1f} s"
        yield "  with the default products", f"{whole.seconds:.1f} s"
        if old := self._release():
            then = both(old)
            more, less = (each.seconds for each in then)
            yield f"  the same two in {self.against}", f"{less:.1f} s, {more:.1f} s"
            yield (
                "  the products' cost ÷ theirs",
                f"{(whole.seconds - bare.seconds) / (more - less):.2f}",
            )
            theirs = then[0].processor - then[1].processor
            yield "  in processor time", f"{(whole.processor - bare.processor) / theirs:.2f}"

    def beacons(self) -> Iterator[Row]:
        yield from self.sizes.beacons(self.table)

    def receiver(self) -> Iterator[Row]:
        yield from self.sizes.one_more_receiver()

    def growth(self) -> Iterator[Row]:
        yield from self.sizes.rows()

    def area(self) -> Iterator[Row]:
        for spacing in self.spacings:
            yield from shares.britain(self.scratch, spacing)

    def neighbours(self) -> Iterator[Row]:
        yield from shares.neighbours(self.scratch)

    def channel(self) -> Iterator[Row]:
        yield from shares.channel(self.scratch)

    def siting(self) -> Iterator[Row]:
        yield from shares.siting(self.scratch)

    def scattering(self) -> Iterator[Row]:
        yield from scattering.costs(self.scratch, pairs=1 if self.sites < 100 else 3)

    def weather(self) -> Iterator[Row]:
        yield from weather.a_year(self.scratch, self.range / 2)
        yield from weather.many_grounds(self.scratch)

    def feed(self) -> Iterator[Row]:
        yield from self._paired(feeding.many, 10 * self.sites, self.range, ["100 kHz"])
        for count in (10 * self.sites, 40 * self.sites):
            yield from self._paired(feeding.many, count, 45, ["300 kHz", "1 MHz"])
        yield from self._paired(feeding.alone, 100 * self.count, self.range, "100 kHz")

    def idle(self) -> Iterator[Row]:
        for count in (1, 5 * self.sites) if (old := self._release()) else ():
            ratio = ratios.idle(self.scratch, count, old)
            yield f"Nothing to do for {count} ÷ the same in {self.against}", ratio

    def _paired(self, rows: Callable[..., Iterator[Row]], *arguments: object) -> Iterator[Row]:
        yield from rows(self.scratch, *arguments)
        if old := self._release():
            (_, wall), *rest = ratios.rows_in(old, rows, self.scratch, *arguments)
            yield from [(f"The same in {self.against}", wall), *rest]

    def _long_study(
        self, count: int, frequency: str, range_: int, terrain: str = "terrain"
    ) -> Path:
        return write_study(
            self.scratch / "long",
            transmitters=[{"name": "long", **SITE, "frequencies": [frequency]}],
            radials={"count": count, "range": f"{range_} km"},
            terrain=str(self.scratch / terrain),
            products=NO_PRODUCTS,
        )

    def _long_run(self, count: int, *flags: str, terrain: str = "terrain") -> Timing:
        study = self._long_study(count, "100 kHz", self.range, terrain)
        run = timed_run(study, *flags)
        shutil.rmtree(study)
        return run

    def _many(self, sites: int, products: dict[str, bool], env: dict[str, str] | None) -> Timing:
        shutil.rmtree(self.scratch / "many", ignore_errors=True)
        transmitters = [
            {
                "name": f"beacon-{index}",
                "latitude": SITE["latitude"] + index // 10 * 0.1,
                "longitude": SITE["longitude"] + index % 10 * 0.1,
                "frequencies": ["300 kHz"],
            }
            for index in range(sites)
        ]
        study = write_study(
            self.scratch / "many",
            transmitters=transmitters,
            radials={"count": 72, "range": "20 km", "spacing": "200 m"},
            terrain=str(self.scratch / "terrain"),
            products=products,
        )
        return timed_run(study, "--cores", "2", env=env)

    @staticmethod
    def _speed_up(name: str, run: Callable[[int], Timing]) -> Iterator[Row]:
        """One pair of runs says more about the machine's drift than about the program."""
        pairs = [(run(1), run(2)) for _ in range(_PAIRS)]
        gains = [one.total("solve") / two.total("solve") for one, two in pairs]
        busy = [two.total("solve", of="solver_seconds") / two.total("solve") for _, two in pairs]
        yield f"Solving, {name}", f"{median(gains):.2f} times"
        yield f"  range of {_PAIRS} pairs", f"{min(gains):.2f} to {max(gains):.2f}"
        yield "  share of both cores in the solver", f"{median(busy) / 2:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--small", action="store_true", help="at a tenth of the size or less")
    parser.add_argument("--beacons", type=Path, metavar="FILE", help="OurAirports' navaids.csv")
    parser.add_argument("--against", metavar="COMMIT", help="of a release to compare with")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory(prefix="groundwave-bench-") as scratch:
        benchmarks = Benchmarks(Path(scratch), options.small, options.beacons, options.against)
        for part in options.parts or PARTS:
            for what, measured in getattr(benchmarks, part)():
                print(f"{what:<48}{measured:>20}", flush=True)


if __name__ == "__main__":
    main()
