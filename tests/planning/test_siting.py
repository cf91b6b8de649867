"""The choice of a site, and the boundaries and censuses that it takes."""

import zipfile

import numpy as np
import pytest
import shapely
import xarray as xr
from scipy.stats import spearmanr

from groundwave import physics
from groundwave.config.service import PopulationSource
from groundwave.errors import InputError
from groundwave.planning.places import plan_of
from groundwave.readers.shapes import outline_in
from groundwave.service.population import People
from groundwave.solver.path import solve_path
from groundwave.solver.quantities import field_strength
from groundwave.solver.settings import Settings
from groundwave.terrain.backdrop import water_at
from groundwave.terrain.extract import Extraction
from groundwave.terrain.geodesy import polar
from tests.config.studies import SITE, study
from tests.planning.shapes import write_shapes
from tests.planning.test_allocation import METAL, at
from tests.products.coastal_study import rows
from tests.service.test_night import numbers
from tests.workflow.study import NO_PRODUCTS, ROOT, Study

BOX = {"south": 49.2, "north": 49.45, "west": -123.3, "east": -122.9}
WEST, EAST = shapely.box(3, 46, 3.1, 46.1), shapely.box(3.1, 46, 3.2, 46.1)


def planned(population=None, **siting):
    keys = {"transmitter": "harbour", "level": "5 mV/m"} | siting
    config = study(siting=keys, population=population, radials=None)
    own = config.siting
    return plan_of(
        own.candidates, own.land_only, own.serve, config.population, config.terrain_sources()
    )


def test_a_census_is_shared_out_by_area(tmp_path):
    parts = shapely.MultiPolygon([EAST, shapely.box(4, 46, 4.1, 46.1)])
    path = write_shapes(tmp_path / "a.geojson", WEST, parts, POP=[1000, 600], name=["a", "b"])
    people = People(PopulationSource(path=path, field="pop"))
    middle = shapely.box(3.05, 46, 3.15, 46.1)
    assert people.count([middle, shapely.Polygon()]) == pytest.approx([500 + 150, 0])
    assert people.covers(middle) and not people.covers(middle.buffer(0.1))
    twice = write_shapes(tmp_path / "b.geojson", WEST, EAST, WEST | EAST, pop=[1, 1, 2])
    for keys, message in (
        ({"path": twice, "field": "pop"}, "count twice"),
        ({"path": path, "field": "name"}, "is not numbers"),
        ({"path": path, "field": "pop_density"}, "a density"),
    ):
        with pytest.raises(InputError, match=message):
            People(PopulationSource(**keys))
    with pytest.raises(InputError, match=r"population\.field is missing"):
        study(population=path)


def test_a_town_is_weighted_by_its_people(tmp_path):
    census = write_shapes(tmp_path / "people.geojson", WEST, EAST, pop=[100, 900])
    town = write_shapes(tmp_path / "town.geojson", WEST | EAST)
    served = planned({"path": census, "field": "pop"}, candidates=town, serve=town).served
    assert served.weights.sum() == pytest.approx(1000)
    assert np.average(served.longitudes, weights=served.weights) == pytest.approx(3.14, abs=0.002)


def test_candidates_keep_to_their_polygon_and_to_land(tmp_path):
    (tmp_path / "a.csv").write_text("name,lat,lon\nsea,49.25,-123.6\nland,49.2,-122.8\n")
    table = str(tmp_path / "a.csv")
    assert planned(candidates=table, serve=table, land_only=True).candidates.names.tolist() == [
        "land"
    ]
    across = shapely.MultiPolygon(
        [shapely.box(179.8, -17, 180, -16.9), shapely.box(-180, -17, -179.9, -16.7)]
    )
    path = write_shapes(tmp_path / "b.geojson", across)
    sites = planned(candidates=path, serve=path).candidates
    assert shapely.contains_xy(across, sites.longitudes, sites.latitudes).all()
    assert np.mean(sites.longitudes > 0) == pytest.approx(0.4, abs=0.02)
    with pytest.raises(InputError, match="over 5,000 km"):
        planned(candidates=path, serve=table)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"level": None}, "siting.level is missing"),
        ({"level": 5}, "such as 5 mV/m"),
        ({"level": "20 dB"}, "add noise"),
        ({"goal": "position_accuracy"}, "needs positioning"),
        ({"transmitter": "harbor"}, "harbour"),
        ({"candidates": BOX | {"spacing": "20 m"}}, "over 100,000 candidates"),
        ({"serve": "nowhere.geojson"}, "does not exist"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        planned(**{"candidates": BOX, "serve": str(ROOT / "config/examples/town.geojson")} | keys)


@pytest.mark.slow
def test_the_ranking_is_that_of_brute_force_over_real_terrain(tmp_path):
    rng = np.random.default_rng(2)
    served = np.array([49.27, -123.1, 500]) + rng.uniform(-1, 1, (30, 3)) * [0.05, 0.12, 400]
    lines = (",".join(map(str, each)) for each in served)
    (tmp_path / "town.csv").write_text("\n".join(["latitude,longitude,population", *lines]))
    towers = [{"field_ratio": 1}, {"field_ratio": 0.6, "phase": 90, "spacing": 90}]
    siting = {"transmitter": "harbour", "candidates": BOX | {"spacing": "1.8 km"}}
    siting |= {"serve": "town.csv", "level": "25 mV/m", "share": "80 %"}
    antenna = {"towers": towers, "pattern": "theoretical"}
    keys = {"transmitters": [SITE | {"antenna": antenna}], "ground": "typical"}
    keys |= {"terrain": str(ROOT / "data/salish_sea.tif"), "solver": {"rx_height": "10 m"}}
    folder = Study.new(tmp_path, radials=None, siting=siting, products={"report": True}, **keys)
    assert "The best site for harbour" in folder.run().stdout
    screened, config = xr.load_dataset(folder.results / "siting.nc").power_needed, study(**keys)

    def fields(*place):
        azimuth, distance = polar(*place, *served.T[:2])
        with Extraction(config.terrain_sources(), *place, distance.max()) as terrain:
            paths = [each.profile for each in terrain.profiles(azimuth.tolist(), distance.tolist())]
        solved = (solve_path(p, 1e6, Settings(rx_height=10), p.distance[-1:]) for p in paths)
        gain = physics.array_pattern(azimuth, [1, 0.6], [0, 90], [0, 90], 0) / 0.29985
        return field_strength([each.attenuation[0] for each in solved], distance, 1e3 * gain**2)

    def kilowatts(own, share):
        lack = 20 * np.log10(25e3) - own
        return 10 ** (np.quantile(lack, share, weights=served[:, 2], method="inverted_cdf") / 10)

    places = screened.stack(cell=screened.dims).cell.values
    every = [fields(*each) for each in places]
    truth = np.array([kilowatts(each, 0.8) for each in every])
    errors = 10 * np.log10(screened.values.ravel() / 1e3 / truth)
    print(f"screening: {np.sqrt(np.mean(errors**2)):.2f} dB rms, {abs(errors).max():.2f} most")
    assert places.size > 200 and spearmanr(screened.values.ravel(), truth).statistic > 0.99
    assert np.sqrt(np.mean(errors**2)) < 1  # the solver's own accuracy

    best = rows(folder.results / "siting.csv")
    assert len(best) == 10 and float(best[0]["power_needed_kw"]) == pytest.approx(
        truth.min(), rel=0.01
    )
    chosen = np.array([numbers(row, "latitude", "longitude") for row in best])
    assert np.sort(polar(*chosen.T[:, :, None], *chosen.T)[1])[:, 1].min() > 2 * 1.8e3
    own = fields(*chosen[3])
    assert float(best[3]["power_needed_kw"]) == pytest.approx(kilowatts(own, 0.8), rel=0.01)
    share = np.average(own >= 20 * np.log10(25e3), weights=served[:, 2])
    assert float(best[3]["share_served_percent"]) == pytest.approx(100 * share, abs=0.01)

    folder.change(siting=siting | {"level": "50 mV/m", "share": "60 %"})
    folder.run()
    assert folder.ran() == {("rank_sites", None), ("write_report", None)}
    least = 4 * min(kilowatts(each, 0.6) for each in every)
    found = float(rows(folder.results / "siting.csv")[0]["power_needed_kw"])
    assert 0.99 * least < found < 1.26 * least


@pytest.mark.slow
def test_a_third_station_completes_the_triangle(tmp_path):
    ring = {f"at {azimuth}": at(azimuth, 150) for azimuth in (60, 180, 200, 240, 300)}
    lines = (f"{name},{own['latitude']},{own['longitude']}" for name, own in ring.items())
    (tmp_path / "sites.csv").write_text("\n".join(["name,latitude,longitude", *lines]))
    (tmp_path / "ship.csv").write_text("latitude,longitude\n46,3\n")
    sites = [
        {"name": name, "frequencies": f"{khz} kHz", "power": "10 kW"} | at(azimuth, 150)
        for name, khz, azimuth in (("a", 300, 0), ("b", 302, 120), ("new", 304, 10))
    ]
    folder = Study.new(
        tmp_path,
        transmitters=sites,
        radials=None,
        terrain="none",
        ground=METAL,
        noise={"bandwidth": "100 Hz"},
        positioning={"system": "r-mode", "jitter": "5 m", "averaging": "100 s"},
        skywave="itu",
        siting={"transmitter": "new", "candidates": "sites.csv", "serve": "ship.csv"}
        | {"goal": "position_accuracy", "level": "20 dB"},
        products=NO_PRODUCTS | {"maps": True},
    )
    assert "is at 240, at" in folder.run().stdout
    best = rows(folder.results / "siting.csv")[0]
    day, night = numbers(best, "position_accuracy_m", "position_accuracy_night_m")
    assert day == pytest.approx(5 * 4 / 3**0.5, rel=0.005) and night > 1.5 * day
    assert xr.load_dataset(folder.results / "siting.nc").site.values.tolist() == list(ring)


@pytest.mark.slow
def test_an_area_keeps_to_its_polygon_and_a_census_is_counted(tmp_path):
    triangle = shapely.Polygon([(3, 46), (3.2, 46), (3, 46.1)])
    census = write_shapes(tmp_path / "people.geojson", shapely.box(2.5, 45.5, 3.5, 46.5), n=[1e6])
    folder = Study.new(
        tmp_path,
        transmitters=[{"name": "a", "frequencies": "1 MHz"} | at(0, 0)],
        radials={"count": 8, "range": "20 km"},
        area={"path": write_shapes(tmp_path / "area.geojson", triangle), "spacing": "500 m"},
        terrain="none",
        ground=METAL,
        population={"path": census, "field": "n"},
        products=NO_PRODUCTS | {"contours": "30 mV/m"},
    )
    folder.run()
    field = xr.load_dataset(folder.results / "area.nc").field_strength[0]
    inside = shapely.contains_xy(triangle, *np.meshgrid(field.longitude, field.latitude))
    assert (field.notnull() == inside).all()
    (contour,) = rows(folder.results / "a/contour_areas.csv")
    assert float(contour["population"]) == pytest.approx(
        1e6 * np.pi * 100 / (111.15 * 77.46), rel=0.01
    )
    write_shapes(tmp_path / "area.geojson", triangle.envelope)
    folder.run()
    assert xr.load_dataset(folder.results / "area.nc").field_strength.notnull().all()


@pytest.mark.slow
@pytest.mark.parametrize("candidates", ["sites.csv", BOX | {"spacing": "1.5 km"}])
def test_on_a_coast_a_site_has_one_value_and_screening_is_within_1_db(tmp_path, candidates):
    rng = np.random.default_rng(3)
    for name, count in (("town.csv", 40), ("sites.csv", 10)):
        places = np.array([49.3, -123.1]) + rng.uniform(-1, 1, (count, 2)) * [0.1, 0.2]
        np.savetxt(tmp_path / name, places, delimiter=",", header="latitude,longitude", comments="")
    siting = {"transmitter": "harbour", "candidates": candidates, "serve": "town.csv"}
    site = SITE | {"input_power": "1 kW", "efficiency": "50 %"}
    folder = Study.new(tmp_path, transmitters=[site], radials=None, terrain="none")
    for share in (25, 95):
        folder.change(siting=siting | {"level": "5 mV/m", "share": f"{share} %"})
        assert "W input to give" in folder.run().stdout
        mapped = xr.load_dataset(folder.results / "siting.nc").power_needed
        mapped = mapped.to_dataframe().reset_index()
        for row in rows(folder.results / "siting.csv"):
            north, east, kilowatts = numbers(row, "latitude", "longitude", "power_needed_kw")
            own = np.hypot(mapped.latitude - north, mapped.longitude - east).argmin()
            assert mapped.power_needed[own] == pytest.approx(1e3 * kilowatts, rel=1e-4)
            assert abs(float(row["difference_db"])) < 1 and row["power_is"] == "input"


def test_land_only_knows_an_inlet_that_only_the_terrain_has(shared):
    config = study(terrain=str(shared / "samples/dem/N49W123.tif"))
    places = np.array([(49.39, -122.875), (49.39, -122.83)]).T
    assert water_at(config.terrain_sources(), *places)[0].tolist() == [True, False]


def test_every_polygon_of_the_allowed_land_has_a_candidate(tmp_path):
    parcel = shapely.box(-123.1, 49.2, -123.0973, 49.2018)  # 4 ha
    farms = shapely.box(-122.5, 48.9, -122.47, 48.92), shapely.box(-123.7, 49.5, -123.67, 49.52)
    land = write_shapes(tmp_path / "land.geojson", parcel, *farms)
    (tmp_path / "town.csv").write_text("latitude,longitude\n49.2,-123.09")
    sites = planned(candidates=land, serve=str(tmp_path / "town.csv")).candidates
    inside = [shapely.contains_xy(each, *sites[1::-1]) for each in (parcel, *farms)]
    assert all(map(np.any, inside)) and np.any(inside, axis=0).all()


@pytest.mark.parametrize("suffix", ["kml", "kmz"])
def test_each_ring_of_a_kml_inner_boundary_is_a_hole(tmp_path, suffix):
    def ring(west, south, side):
        corners = shapely.box(west, south, west + side, south + side).exterior.coords
        text = " ".join(f"{x},{y}" for x, y in corners)
        return f"<LinearRing><coordinates>{text}</coordinates></LinearRing>\n"

    text = (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark><Polygon>'
        f"<outerBoundaryIs>{ring(0, 0, 4)}</outerBoundaryIs><innerBoundaryIs>{ring(1, 1, 1)}"
        f"{ring(2.5, 2.5, 0.5)}</innerBoundaryIs></Polygon></Placemark></Document></kml>"
    )
    (tmp_path / "a.kml").write_text(text)
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
    assert outline_in(tmp_path / f"a.{suffix}").area == 16 - 1 - 0.25


@pytest.mark.parametrize(
    ("fields", "people"),
    [
        ({"fid": [1, 2, 3], "code": [7, 7, 8], "name": ["A", "A", "B"], "pop": [40, 40, 5]}, 45),
        ({"code": [7, 9, 8], "name": ["A", "A", "B"], "pop": [40, 40, 5]}, 85),
        ({"county_name": ["A", "A", "A"], "pop": [40, 40, 5]}, 85),
        ({"pop": [40, 40, 40]}, 120),
        ({"pop": ["16.814", "2.350", "12"]}, 19_176),
        ({"pop": ["16,814", "2,000", None]}, 18_814),
        ({"pop": ["16.814", "2.35", "0.5"]}, 19.664),
    ],
)
def test_a_census_counts_each_town_once_and_in_whole_people(tmp_path, fields, people):
    boxes = [shapely.box(n, 0, n + 0.5, 1) for n in range(3)]
    path = write_shapes(tmp_path / "census.geojson", *boxes, **fields)
    counted = People(PopulationSource(path=path, field="pop")).count([shapely.box(-1, -1, 9, 9)])
    assert counted == pytest.approx([people])


def test_the_places_served_are_weighted_under_any_header(tmp_path):
    def weights(header, **keys):
        path = tmp_path / "towns.csv"
        path.write_text(f"lat,lon,{header}\n49.2,-123.1,16.814\n49.3,-123.1,2.350")
        return sorted(planned(candidates=BOX, serve={"table": str(path)} | keys).served.weights)

    assert weights("residents") == [2350, 16814] and weights("weight") == [2.35, 16.814]
    with pytest.raises(InputError, match=r"add columns: .population: 'Einwohner'"):
        weights("Einwohner")
    assert weights("Einwohner", columns={"population": "Einwohner"}) == [2350, 16814]
    assert weights("Einwohner", ignore="Einwohner") == weights("elevation") == [1, 1]


def test_a_count_of_infinity_is_refused(tmp_path):
    path = write_shapes(tmp_path / "census.geojson", shapely.box(0, 0, 1, 1), pop=[np.inf])
    with pytest.raises(InputError, match="has inf; give counts"):
        People(PopulationSource(path=path, field="pop"))
