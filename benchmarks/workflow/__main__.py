"""Time whole runs: python -m benchmarks.workflow [--small] [PART ...]"""

import argparse
import logging
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from distributed import Client, LocalCluster

from benchmarks.workflow.studies import (
    NO_PRODUCTS,
    SITE,
    Timing,
    groundwave,
    timed_run,
    write_study,
    write_terrain,
)

Row = tuple[str, str, str]  # what, as measured, and its target
PARTS = ("demo", "long", "workers", "radials", "transmitters", "products", "task")


def loopback_cluster(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.ERROR,
    )


class Benchmarks:
    def __init__(self, scratch: Path, small: bool) -> None:
        self.scratch = scratch
        self.count, self.range, self.sites = (36, 200, 10) if small else (360, 1000, 100)
        self.long_run = cache(self._long_run)
        write_terrain(scratch / "terrain", self.range * 1e3)
        # So that no timing includes compiling the solver, or reading libraries from a cold disk.
        subprocess.run(groundwave("init", scratch / "demo"), check=True, stdout=subprocess.DEVNULL)
        timed_run(scratch / "demo")

    def demo(self) -> Iterator[Row]:
        study = self.scratch / "demo"
        shutil.rmtree(study / "results")
        run = timed_run(study, "--cores", "2")
        yield "Demo, two cores", f"{run.seconds:.1f} s", "under 20 s"
        yield "Demo, memory", f"{run.megabytes:.0f} MB", "under 1000 MB"
        yield "Demo again, nothing to do", f"{timed_run(study).seconds:.1f} s", "under 4 s"

    def long(self) -> Iterator[Row]:
        run = self.long_run(self.count, "--cores", "1")
        name = f"{self.count} radials × {self.range} km, one core"
        yield name, f"{run.seconds:.1f} s", ""
        yield "  memory", f"{run.megabytes:.0f} MB", "under 2000 MB"
        for rule in ("extract", "solve", "gather", "grid"):
            yield f"  {rule}", f"{run.total(rule):.1f} s", ""
        solving = run.total("solve", of="solver_seconds")
        yield "  in the solver itself", f"{solving:.1f} s", ""
        rest = run.total("extract", "gather", "grid")
        yield "  extract, gather and grid ÷ the solver", f"{rest / solving:.2f}", "under 1"

    def workers(self) -> Iterator[Row]:
        from groundwave.coverage.batches import prepare

        runs = [self.long_run(self.count, "--cores", cores) for cores in "12"]
        yield from self._speed_up("--cores 2 against --cores 1", *runs)
        runs = []
        for workers in (1, 2):
            with loopback_cluster(workers) as cluster, Client(cluster) as client:
                client.run(prepare)
                flags = ("--cores", "1", "--scheduler", cluster.scheduler_address)
                runs.append(self._long_run(self.count, *flags))
        yield from self._speed_up("two worker processes against one", *runs)

    def radials(self) -> Iterator[Row]:
        few, many = (self.long_run(n, "--cores", "2") for n in (self.count, 10 * self.count))
        yield f"{10 * self.count} radials, two cores", f"{many.seconds:.1f} s", ""
        yield f"  against {self.count}", f"{many.seconds / few.seconds:.1f} times", "at most 11"
        yield "  memory", f"{many.megabytes:.0f} MB", "under 4000 MB"

    def transmitters(self) -> Iterator[Row]:
        run = self._many(self.sites, NO_PRODUCTS)
        yield f"{self.sites} transmitters, NetCDF only, two cores", f"{run.seconds:.1f} s", ""
        yield "  all but solving, for each", self._overhead(run, self.sites), "under 1 s"
        yield "  memory", f"{run.megabytes:.0f} MB", ""
        again = timed_run(self.scratch / "many")
        yield "  again, nothing to do", f"{again.seconds:.1f} s", "under 4 s"

    def products(self) -> Iterator[Row]:
        sites = self.sites
        run = self._many(sites, {})
        yield f"{sites} transmitters, default products, two cores", f"{run.seconds:.1f} s", ""
        yield "  all but solving, for each", self._overhead(run, sites), "under 1 s"

    def task(self) -> Iterator[Row]:
        """What a radial, a task and a byte cost. These limit a big cluster."""
        short = self._long_run(self.count, "--cores", "1", frequency="30 MHz", range_=100)
        for name, run in (
            (f"{self.range} km at 100 kHz", self.long_run(self.count, "--cores", "1")),
            ("100 km at 30 MHz", short),
        ):
            solving = run.total("solve", of="solver_seconds") / self.count
            rest = run.total("extract", "gather", "grid") / self.count
            yield f"A radial of {name}, solving", f"{solving * 1e3:.0f} ms", ""
            yield "  extracting, gathering and gridding", f"{rest * 1e3:.0f} ms", ""
        with loopback_cluster(1) as cluster, Client(cluster) as client:

            def cost(size: int, tasks: int) -> float:
                started = time.process_time()
                for _ in range(tasks):
                    client.submit(bytes, bytes(size), pure=False).result()
                return (time.process_time() - started) / tasks

            cost(0, 10)
            empty, full = cost(0, 300), cost(4_000_000, 30)
        yield "A task, in client and scheduler", f"{empty * 1e3:.1f} ms", ""
        yield "  and for each MB sent and returned", f"{(full - empty) / 4 * 1e3:.1f} ms", ""

    def _long_run(
        self, count: int, *flags: str, frequency: str = "100 kHz", range_: int = 0
    ) -> Timing:
        study = write_study(
            self.scratch / "long",
            transmitters=[{"name": "long", **SITE, "frequencies": [frequency]}],
            radials={"count": count, "range": f"{range_ or self.range} km"},
            terrain=str(self.scratch / "terrain"),
            products=NO_PRODUCTS,
        )
        run = timed_run(study, *flags)
        shutil.rmtree(study)
        return run

    def _many(self, sites: int, products: dict[str, bool]) -> Timing:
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
        return timed_run(study, "--cores", "2")

    @staticmethod
    def _speed_up(name: str, one: Timing, two: Timing) -> Iterator[Row]:
        ratio = one.total("solve") / two.total("solve")
        alone, shared = (run.total("solve", of="solver_seconds") for run in (one, two))
        yield f"Solving, {name}", f"{ratio:.2f} times", "at least 1.7"
        yield "  share of both cores in the solver", f"{shared / two.total('solve') / 2:.0%}", ""
        yield "  the solver's own time, on two against one", f"{shared / alone:.2f} times", ""

    @staticmethod
    def _overhead(run: Timing, sites: int) -> str:
        return f"{(run.seconds - run.total('solve', of='solver_seconds') / 2) / sites:.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--small", action="store_true", help="only to see that it works")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory(prefix="groundwave-bench-") as scratch:
        benchmarks = Benchmarks(Path(scratch), options.small)
        for part in options.parts or PARTS:
            for what, measured, target in getattr(benchmarks, part)():
                print(f"{what:<48}{measured:>12}   {target}", flush=True)


if __name__ == "__main__":
    main()
