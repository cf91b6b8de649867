"""The notices that the licence of downloaded terrain prescribes for work derived from it."""

from groundwave.config.terrain import COPERNICUS, TerrainSources

# The wording is that of article 6 of the Copernicus DEM's licences, and must not be changed.
_MODELS = {30: "Copernicus WorldDEM-30", 90: "Copernicus WorldDEM™-90"}
_NOTICES = (
    "produced using {} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 provided"
    " under COPERNICUS by the European Union and ESA; all rights reserved",
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur"
    " any liability for any use of the {}",
)


def credits(sources: TerrainSources, has_stand_ins: bool = False) -> list[str]:
    """Return the lines to print with results. Users credit the files that they bring themselves.

    `has_stand_ins` says that 90 m tiles were used where the 30 m set has none.
    """
    used = {COPERNICUS.get(source.path) for source in sources.terrain.sources}
    used |= {90} if has_stand_ins else set()
    return [
        each.format(name) for size, name in _MODELS.items() if size in used for each in _NOTICES
    ]
