"""The step that sets a wanted station's coverage against its interferers' fans."""

import json
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from groundwave.config.service import InterferenceSettings
from groundwave.config.transmitters import Transmitter
from groundwave.coverage.area import fan_radials
from groundwave.coverage.cells import Grid
from groundwave.coverage.fans import disc_fan
from groundwave.coverage.gather import described
from groundwave.coverage.grid import GRID_MAPPING, grid_frame
from groundwave.coverage.polar import PolarSampler
from groundwave.coverage.shadow import outside_shadow
from groundwave.coverage.store import Profiles, Solutions
from groundwave.products import names
from groundwave.products.netcdf import open_netcdf, write_netcdf
from groundwave.products.provenance import recorded
from groundwave.service.interference import NOBODY, margin, protection_ratio
from groundwave.solver.quantities import field_strength
from groundwave.workflow.steps import Data, InParts

log = logging.getLogger(__name__)


def assess_interference(
    into: Path,
    coverage: Path,
    profiles: list[Path],
    solutions: list[Path],
    interferers: Data,
    protection: Data,
    maps: bool,
    geotiff: bool,
    style: Data,
    sources: Data,
) -> InParts:
    """Write interference.nc and its pictures.

    `interferers` has their `sites`, each with the frequencies that were solved; the `times` at
    which they are on the air, as lists of their places; and the names of those `skipped`.
    """
    with open_netcdf(coverage) as stored:
        wanted = stored[["field_strength", "quality"]].load()
    site, _, study = recorded(wanted.attrs)
    section = {"wanted": [site.folder], "protection": protection}
    ratios = InterferenceSettings.model_validate(section).protection
    rivals = list(map(Transmitter.model_validate, interferers["sites"]))
    grid = Grid(wanted.latitude.values, wanted.longitude.values)

    def fields_of(index: int) -> list[np.ndarray]:
        rival, place = rivals[index], (rivals[index].latitude, rivals[index].longitude)
        fan = disc_fan(place, (site.latitude, site.longitude), wanted.attrs["range"])
        azimuth, distance = grid.polar(*place)
        with Profiles(profiles[index]) as terrain, Solutions(solutions[index]) as solved:
            layers = [
                fan_radials(fan, f, n, terrain, solved) for n, f in enumerate(rival.frequencies)
            ]
        sampler = PolarSampler(fan.azimuths, layers[0].distance, azimuth, distance)
        losses = (sampler.values(outside_shadow(layer, "attenuation")[0]) for layer in layers)
        power = rival.radiated_power(azimuth)
        return [field_strength(loss, distance, power).astype(np.float32) for loss in losses]

    solved_fields = yield fields_of, range(len(rivals))

    def levels() -> Iterator[tuple[int, np.ndarray]]:
        for index, fields in enumerate(solved_fields):
            for frequency, field in zip(rivals[index].frequencies, fields, strict=True):
                needed = [protection_ratio(ratios, frequency - own) for own in site.frequencies]
                yield index, field + np.array(needed, float)[:, np.newaxis, np.newaxis]

    found = margin(
        wanted.field_strength.values, levels(), list(map(frozenset, interferers["times"]))
    )
    if not (rivals or interferers["skipped"]):
        log.warning(
            "no station on the air with it is within the offsets of interference.protection"
        )
    study = study | {"interference": section}
    result = _dataset(wanted, *found, rivals).assign_attrs(
        title=f"Ground-wave interference to {site.name}",
        comment="The sky wave is left out, so this holds only by day.",
        configuration=json.dumps(study),
        interferers=json.dumps(interferers["sites"]),
        interferers_too_far_to_matter=json.dumps(interferers["skipped"]),
    )
    write_netcdf(result, into / names.INTERFERENCE_GRID)
    _write_pictures(into, result, site, maps, geotiff, style, sources)


def _dataset(
    wanted: xr.Dataset, margins: np.ndarray, worst: np.ndarray, rivals: Sequence[Transmitter]
) -> xr.Dataset:
    axes = wanted.quality.dims
    which = {"long_name": "index along the interferer dimension of the worst", "units": "1"}
    layers: dict[str, Any] = {
        "protection_margin": described("protection_margin", axes, margins.astype(np.float32)),
        "worst_interferer": xr.Variable(
            axes, worst.astype(np.int16), which | {"_FillValue": np.int16(NOBODY)}
        ),
        "quality": described("quality", axes, wanted.quality.values),
    }
    for variable in layers.values():
        variable.attrs["grid_mapping"] = GRID_MAPPING
    for key in ("name", "folder"):
        texts = np.array([getattr(each, key) for each in rivals] or [""], object)
        layers[f"interferer_{key}"] = "interferer", texts, {"long_name": f"{key} of the interferer"}
    frame = grid_frame(Grid(wanted.latitude.values, wanted.longitude.values))
    return frame.assign_coords(frequency=wanted.frequency).assign(layers).assign_attrs(wanted.attrs)


def _write_pictures(
    into: Path,
    result: xr.Dataset,
    site: Transmitter,
    maps: bool,
    geotiff: bool,
    style: Data,
    sources: Data,
) -> None:
    from groundwave.products.gis.export import export_geotiffs
    from groundwave.products.maps.coverage import CoverageMaps

    sheets = CoverageMaps.of(result, sources) if maps else None
    for layer, frequency in enumerate(site.frequencies):
        export_geotiffs(into, site, result, ["protection_margin"] * geotiff, layer)
        if sheets:
            figure = sheets.draw_variable(
                result.isel(frequency=layer), "protection_margin", (), style
            )
            figure.save(into / names.layer_file("protection_margin", frequency, ".png"))
