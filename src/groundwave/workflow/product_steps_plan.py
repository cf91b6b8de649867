"""Which products a configuration asks for, and exactly what each depends on.

Every run imports this, so it stays light. The steps themselves are in the modules beside it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from groundwave.config.receiver_tables import as_table
from groundwave.config.receivers import Receiver, ReceiverTable
from groundwave.config.study import Config
from groundwave.config.transmitters import Transmitter
from groundwave.products import names
from groundwave.readers.tables.point_files import holds_points
from groundwave.readers.text import user_path
from groundwave.terrain.rasters.companions import with_companions

_LAGS = {"asf", "secondary_delay", "phase_lag"}


@dataclass(frozen=True)
class ProductJob:
    """The function `<rule>(**params)` makes the outputs from the inputs."""

    rule: str
    folder: str | None  # the transmitter's, or None for a job of the whole run
    inputs: list[Path]
    outputs: list[Path]
    params: dict[str, Any]  # plain data, holding only what the outputs depend on
    reads_terrain: bool = False
    files: list[Path] = field(default_factory=list)  # the user's own, to be fingerprinted


def product_jobs(config: Config, receivers: Sequence[Receiver] = ()) -> list[ProductJob]:
    """Each job comes after those that it needs."""
    plan = _Plan(config)
    jobs = [job for each in config.transmitters for job in plan.for_transmitter(each)]
    if receivers:
        jobs.append(plan.receiver_tables(receivers))
    if config.products.network and len(config.transmitters) > 1:
        jobs.append(plan.network(config.products.network.threshold))
    if config.products.report:
        jobs.append(plan.report(jobs))
    return jobs


def shared_frequencies(transmitters: Sequence[Transmitter]) -> list[float]:
    users = Counter(frequency for each in transmitters for frequency in each.frequencies)
    return sorted(frequency for frequency, count in users.items() if count > 1)


class _Plan:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._products = config.products
        self._output = config.output
        self._levels = list(config.products.contours)
        self._terrain = config.terrain_sources().model_dump(mode="json")
        self._solver = config.solver.model_dump(mode="json")
        self._transmitters = {
            each.folder: each.model_dump(mode="json") for each in config.transmitters
        }
        frequencies = [frequency for each in config.transmitters for frequency in each.frequencies]
        self._band = [min(frequencies), max(frequencies)]

    def for_transmitter(self, transmitter: Transmitter) -> Iterator[ProductJob]:
        products, folder = self._products, self._output / transmitter.folder
        radials, coverage = folder / names.RADIALS, folder / names.COVERAGE
        own = {"output": str(self._output), "transmitter": self._transmitters[transmitter.folder]}

        def layers(variables: Sequence[str], suffix: str) -> list[Path]:
            return [
                folder / names.layer_file(variable, frequency, suffix)
                for variable in variables
                for frequency in transmitter.frequencies
            ]

        if products.maps:
            params = own | {
                "variables": list(products.maps),
                "levels": self._levels,
                "style": self._style(products.maps),
                "terrain": self._terrain,
                "solver": self._solver,
            }
            outputs = layers(products.maps, ".png")
            yield ProductJob("draw", transmitter.folder, [coverage], outputs, params, True)
        if products.geotiff or products.contours:
            params = own | {
                "variables": list(products.geotiff),
                "levels": self._levels,
                "style": self._style(["field_strength"]) if products.contours else None,
            }
            outputs = layers(products.geotiff, ".tif")
            outputs += [folder / name for name in names.CONTOUR_FILES if products.contours]
            yield ProductJob("export_gis", transmitter.folder, [coverage, radials], outputs, params)
        if products.comparison:
            params = own | {
                "geotiff": bool(products.geotiff),
                "style": self._style(["difference"]),
                "terrain": self._terrain,
                "solver": self._solver,
            }
            outputs = [folder / names.COMPARISON, *layers(["difference"], ".png")]
            outputs += layers(["difference"] if products.geotiff else [], ".tif")
            inputs = [coverage, radials]
            yield ProductJob("compare_models", transmitter.folder, inputs, outputs, params, True)

    def receiver_tables(self, receivers: Sequence[Receiver]) -> ProductJob:
        entries = (
            each for each in self._config.receivers if isinstance(each, Path | ReceiverTable)
        )
        tables = [user_path(as_table(entry).table) for entry in entries]
        tables += with_companions(filter(holds_points, tables))
        solved = [names.solved_receivers(self._output, folder) for folder in self._transmitters]
        files = [names.RECEIVER_TABLE, names.RECEIVER_DATASET]
        files += [names.RESIDUALS] if any(receiver.measured for receiver in receivers) else []
        outputs = [self._output / name for name in files]
        params = {
            "output": str(self._output),
            "transmitters": list(self._transmitters.values()),
            # As they were read for solving, in case a table is edited while the run goes on.
            "receivers": [each.model_dump(mode="json", exclude_none=True) for each in receivers],
            "solver": self._solver,
        }
        return ProductJob("tabulate_receivers", None, solved, outputs, params, files=tables)

    def network(self, threshold: float) -> ProductJob:
        files = [names.NETWORK]
        if self._products.maps:
            files += names.NETWORK_MAPS.values()
            files += [
                names.layer_file(names.INTERFERENCE, frequency, ".png")
                for frequency in shared_frequencies(self._config.transmitters)
            ]
        params = self._whole_run() | {
            "threshold": threshold,
            "cell_size": self._config.grid.spacing,
            "maps": bool(self._products.maps),
            "style": self._style(["field_strength", "signal_to_interference"]),
        }
        outputs = [self._output / name for name in files]
        return ProductJob("combine_network", None, self._radials(), outputs, params, True)

    def report(self, earlier: Sequence[ProductJob]) -> ProductJob:
        shown = {names.CONTOUR_AREAS, names.RECEIVER_TABLE, names.RESIDUALS}
        shown |= {names.NETWORK_MAPS["best_server"]}
        parts = [path for job in earlier for path in job.outputs if path.name in shown]
        # The cluster changes no result, and its addresses are not for a page that is sent on.
        study = self._config.model_dump(mode="json", exclude={"cluster", "transmitters"})
        params = self._whole_run() | {
            "parts": [str(path) for path in parts],
            "study": study,
            "style": self._style(["asf", *self._products.style.scales]),
        }
        inputs = self._radials() + parts
        return ProductJob("write_report", None, inputs, [self._output / names.REPORT], params, True)

    def _whole_run(self) -> dict[str, Any]:
        return {
            "output": str(self._output),
            "transmitters": list(self._transmitters.values()),
            "levels": self._levels,
            "terrain": self._terrain,
            "solver": self._solver,
        }

    def _radials(self) -> list[Path]:
        return [self._output / folder / names.RADIALS for folder in self._transmitters]

    def _style(self, variables: Sequence[str]) -> dict[str, Any]:
        """What `scales.scale_for` needs for these variables."""
        style = self._products.style
        return {
            "colors": style.colors,
            "scales": {
                name: list(ends) for name, ends in style.scales.items() if name in variables
            },
            "range": self._config.radials.range,
            "frequencies": self._band if _LAGS.intersection(variables) else None,
        }
