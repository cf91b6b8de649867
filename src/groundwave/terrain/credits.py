"""The attribution that downloaded data asks for."""

from groundwave.inputs.terrain_settings import COPERNICUS, TerrainSources


def credits(sources: TerrainSources) -> list[str]:
    """Lines to print with results. Users credit the files that they bring themselves."""
    if any(source.path in COPERNICUS for source in sources.terrain.sources):
        return ["Terrain: Copernicus DEM, © DLR and Airbus"]
    return []
