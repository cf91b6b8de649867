"""A whole study, run from Python, and its results as one tree."""

import os
import warnings
from collections.abc import Mapping
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import Any

import xarray as xr

from groundwave.api.labels import with_everyday_labels
from groundwave.api.stacking import stacked
from groundwave.config.cluster import ClusterSettings
from groundwave.config.study import DEFAULT_PATH, config_from_dict, load_config
from groundwave.errors import InputError
from groundwave.products.names import ALLOCATION, ALLOCATION_NIGHT, SET_ASIDE
from groundwave.products.netcdf import FORMAT_VERSION, open_netcdf
from groundwave.readers.text import user_path
from groundwave.readers.wording import format_value
from groundwave.workflow.journal import Journal
from groundwave.workflow.launch import MOST_CORES, launch_as_guest
from groundwave.workflow.published import Published
from groundwave.workflow.session import Session
from groundwave.workflow.study import Study


def run(
    config: str | os.PathLike[str] | Mapping[str, Any] = str(DEFAULT_PATH),
    *,
    cores: int | None = None,
    client: Any = None,
) -> xr.DataTree:
    """Bring a study's results up to date, as `groundwave run` does, and open them.

    Parameters
    ----------
    config
        The path of a configuration, or a dict with the same keys.
    cores
        How many of this machine's cores to use. By default, all.
    client
        A `distributed.Client` to run on, in place of the configuration's cluster. It stays open.

    Returns
    -------
    xarray.DataTree
        The same as `open_results` gives.

    Raises
    ------
    InputError
        If the configuration or a file is wrong. Transmitters that could be finished are kept.
    RuntimeError
        After any other fault, such as a lost cluster, or another run that holds the output.
    """
    if cores is not None and (
        isinstance(cores, bool)
        or not isinstance(cores, Integral)
        or not 0 < int(cores) <= MOST_CORES
    ):
        raise InputError(f"cores is {format_value(cores)}; give a number from 1 to {MOST_CORES}")
    if client is not None and not (hasattr(client, "nthreads") and client.status == "running"):
        raise InputError("client is not a running dask Client; give distributed.Client(cluster)")
    with closing(Journal()) as journal:
        if isinstance(config, str | os.PathLike):
            study = load_config(Path(config))
        else:
            study = config_from_dict(config)
        if client is not None:
            cluster = ClusterSettings.lent(client, study.cluster)
            study = study.model_copy(update={"cluster": cluster})
        launch_as_guest(Session(Study(study), cores and int(cores), journal))
    return open_results(study.output)


def open_results(folder: str | os.PathLike[str] = "results", *, stack: bool = False) -> xr.DataTree:
    """Open every NetCDF result in an output folder. Values are read only when they are used.

    Parameters
    ----------
    folder
        The output of a run.
    stack
        Put each result with those of the scenarios, along `scenario`. The study's own is "base".
        Otherwise a scenario's results lie under `results["scenario=winter"]`.

    Returns
    -------
    xarray.DataTree
        It mirrors the folder: `results["harbour/coverage"]` is harbour/coverage.nc, and
        `results["area"]` is area.nc. Close it, or use it in `with`, to let go of the files.

    Warns
    -----
    UserWarning
        If a run that failed or was cut off has left results of an earlier configuration.

    Raises
    ------
    InputError
        If the folder holds no results, or one of them cannot be read.
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder is {format_value(folder)}; give the path of an output folder")
    root, datasets = user_path(os.fspath(folder)), {}
    patterns = "[!.]*.nc", "[!.]*/[!.]*.nc", "scenario=*/[!.]*/[!.]*.nc"
    found = (path for pattern in patterns for path in root.glob(pattern))
    for path in sorted(p for p in found if not str(p.relative_to(root)).startswith(SET_ASIDE)):
        try:
            dataset = open_netcdf(path.absolute())
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path} ({error}); run the study again") from None
        if "groundwave_version" not in dataset.attrs:  # a file of the user's own
            dataset.close()
            continue
        if dataset.attrs.get("format_version", 1) > FORMAT_VERSION:
            raise InputError(f"{path} is in a newer format; upgrade groundwave")
        # A transmitter may be named area.
        name = path if path.with_suffix("").is_dir() else path.with_suffix("")
        datasets[name.relative_to(root).as_posix()] = with_everyday_labels(dataset)
    has_tables = any((root / name).is_file() for name in (ALLOCATION, ALLOCATION_NIGHT))
    if not (datasets or has_tables):  # an allocation makes no NetCDF
        raise InputError(f"{root} holds no results; give the output folder of a run")
    if stale := [
        path.relative_to(root).as_posix()
        for path in Published(root).stale()
        if path.suffix == ".nc"
    ]:
        warnings.warn(
            f"{root} holds results that do not match its last configuration: {', '.join(stale)};"
            " see why in logs/latest.json, and run the study again",
            stacklevel=2,
        )
    datasets = stacked(datasets) if stack else datasets
    tree = xr.DataTree.from_dict(datasets)
    for key, dataset in datasets.items():
        tree[key].set_close(dataset.close)
    return tree
