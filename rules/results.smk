# Which job each of the user's files comes from.
#
# The publish rules have no command, on purpose. Snakemake would delete the output of a rule that had
# one, and a reader would find the file missing. The job that made the file has already renamed it
# into place, in one step.
#
# Snakemake touches the outputs in order, and then wants none older than the input. A result is a
# link to what it was made as, so only the first of a rule's outputs may be its input's twin.

from groundwave.products.names import (
    LAYER_REGEX,
    NIGHT_FILES,
    PATTERN_FILES,
    contour_files,
)
from groundwave.variables import HEADLINES


def as_result(name):
    """Return a result's path, marked for `snakemake --report` if it is a picture or a table."""
    path = study.published(name)
    is_bulk = name.endswith(
        (".nc", ".tif", ".kmz", ".geojson", "{difference}", "{margin}")
    )
    return path if is_bulk else report(path, category="groundwave")

# fmt: off
PUBLISHED = {
    # name:          (what it is made as, under .work/, and what it is published as)
    "radials":       ("{transmitter}/gather/radials.nc", ["{transmitter}/radials.nc"]),
    "coverage":      ("{transmitter}/grid/coverage.nc",  ["{transmitter}/coverage.nc"]),
    "map":           ("{transmitter}/draw",              ["{transmitter}/{layer}.png"]),
    "geotiff":       ("{transmitter}/export_gis",        ["{transmitter}/{layer}.tif"]),
    "contours":      ("{transmitter}/export_gis",        ["{transmitter}/" + name for name in contour_files("field_strength")]),
    "comparison":    ("{transmitter}/compare_models",    ["{transmitter}/comparison.nc"]),
    "difference":    ("{transmitter}/compare_models",    ["{transmitter}/{difference}"]),
    "area":          (".study/combine_area/area.nc",     ["area.nc"]),
    "area_map":      ("{transmitter}/draw_area",         ["{transmitter}/area_{layer}.png"]),
    "area_geotiff":  ("{transmitter}/export_area",       ["{transmitter}/area_{layer}.tif"]),
    "interference":  ("{transmitter}/assess_interference", ["{transmitter}/interference.nc"]),
    "margin":        ("{transmitter}/assess_interference", ["{transmitter}/{margin}"]),
    "towns":         ("{transmitter}/count_served/service.json", ["{transmitter}/contour_towns.csv"]),
    "night":         ("{transmitter}/limit_night/night_limit.csv", ["{transmitter}/" + name for name in NIGHT_FILES]),
    "pattern":       ("{transmitter}/draw_pattern/pattern.csv", ["{transmitter}/" + name for name in PATTERN_FILES[: 1 + study.draws_figures]]),
    "positions":     (".study/fix_positions/positions.nc",      study.named("area_joint.nc", "position_shares.csv", *(f"area_{v}.*" for v in study.config.joint_variables))),
    "receivers":     (".study/tabulate_receivers/receivers.csv", study.named("receivers.*", "receiver_residuals.*")),
    "network":       (".study/combine_network/network.nc",      study.named("network.nc", "network_*.png")),
    "series":        (".study/tabulate_series/series.nc",       study.named("series.*")),
    "area_series":   (".study/combine_area_series/area_series.nc", study.named("area_series.*")),
    "changes":       (".study/tabulate_changes/changes.csv",    ["changes.csv"]),
    "report":        (".study/write_report/report.html",        ["report.html"]),
}
# fmt: on
if study.config.siting:
    PUBLISHED["siting"] = ".study/rank_sites/siting.nc", study.named("siting.*")
if study.config.allocation:
    PUBLISHED["allocation"] = ".study/allocate/allocation.csv", study.named(
        "allocation*"
    )
if study.base:
    PUBLISHED["changes"] = ".study/compare_scenario/changes.json", study.named(
        "change_*"
    )
for each in HEADLINES:
    files = ["{transmitter}/" + name for name in contour_files(each.name)]
    kind = each.name if each.needs else each.section
    PUBLISHED[f"{kind}_contours"] = "{transmitter}/export_gis", files
for kind, (staged, published) in PUBLISHED.items():

    rule:
        name:
            f"publish_{kind}"
        input:
            study.if_asked_for(study.work(staged), published),
        output:
            [as_result(name) for name in published],
        wildcard_constraints:
            layer=LAYER_REGEX,
            margin=r"protection_margin_(?:night_)?[\d.]+[kM]Hz\.(?:png|tif)",
            difference=r"difference_[\d.]+[kM]Hz\.(?:png|tif)",
