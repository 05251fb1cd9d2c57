"""Masks that are in another reference system than the data."""

import geopandas
import numpy as np
import pytest
import shapely
from gis_files import UTM, project
from truths import SPHERE

import femspline as fs
from femspline.surfaces import mask_on

LAKE = shapely.box(-116.97, 37.97, -116.92, 38.01)


@pytest.fixture
def survey(rng):
    return [500_000, 4_200_000] + 10_000 * rng.random((300, 2))


def test_a_mask_in_degrees_cuts_a_projected_survey(survey):
    wet = shapely.contains_xy(LAKE, project(survey, UTM, 4326))
    for mask in (LAKE.__geo_interface__, geopandas.GeoSeries([LAKE], crs=4326).to_crs(3857), fs.Mask(LAKE, crs=4326)):
        model = fs.Spline(fs.Plane(UTM), None, 500, 1.0, 0, None, mask=mask).fit(survey[~wet], np.ones((~wet).sum()))
        assert wet.any() and (np.isnan(model.predict(survey)) == wet).all()
    assert model.integrate(
        geopandas.GeoSeries([shapely.box(5e5, 42e5, 501e3, 4201e3)], crs=UTM).to_crs(4326)
    ).value == pytest.approx(1e6, rel=0.02)


def test_a_mask_nowhere_near_the_data_is_reported(survey):
    with pytest.warns(fs.FemsplineWarning, match="nowhere near.*--input-crs"):
        mask_on(fs.Plane(), LAKE.__geo_interface__, survey)
    with pytest.warns(fs.FemsplineWarning, match="nowhere near"):
        assert mask_on(fs.Plane("EPSG:32632"), LAKE.__geo_interface__, survey) is None
    with pytest.raises(fs.InputError, match="nowhere near"):
        mask_on(fs.Plane(), fs.Mask(LAKE, "inside"), survey)


@pytest.mark.parametrize(
    "crs, centre, size", [("EPSG:3031", (0, 0), 2.5e6), ("EPSG:32660", (6e5, 7.3e6), 4e5), (UTM, (3e5, 3.7e6), 3e5)]
)
def test_the_worlds_land_on_a_projected_map(rng, crs, centre, size):
    points = centre + rng.uniform(-size, size, (3000, 2))
    land = fs.Mask(fs.datasets.land())
    expected = land.keeps(project(points, crs, 4326), 360)
    mask = mask_on(fs.Plane(crs), land, points)
    assert 0.1 < expected.mean() < 0.9 and (mask.keeps(points) != expected).mean() < 0.003
    if crs == "EPSG:3031":  # no crack is left where the polygon was cut along the date line
        assert not mask.keeps(np.column_stack([np.zeros(50), np.linspace(-5e5, 0, 50)])).any()
        assert not mask.geometry.boundary.intersects(shapely.Point(0, 0).buffer(4e5))


@pytest.mark.parametrize("crs, centre", [("EPSG:3031", (2e5, 0)), ("EPSG:3413", (0, 1e5)), ("EPSG:32660", (7e5, 6e6))])
def test_a_projected_ring_around_a_pole_or_across_the_date_line(rng, crs, centre):
    ring = shapely.Point(centre).buffer(6e5).difference(shapely.Point(centre).buffer(3e5))
    points = centre + rng.uniform(-8e5, 8e5, (3000, 2))
    degrees = project(points, crs, 4326)
    kept = mask_on(SPHERE, fs.Mask(ring, crs=crs), degrees).keeps(degrees, 360)
    assert (kept == shapely.contains_xy(ring, points)).mean() < 0.002


def test_geojson_serves_on_another_planet():
    mars = fs.Sphere(3389.5, "IAU_2015:49900")
    assert not mask_on(mars, LAKE.__geo_interface__, np.array([[-117.0, 38], [-116, 39]])).keeps([[-116.95, 38]])[0]


def test_surfaces_refuse_each_others_systems():
    for make in (lambda: fs.Plane(4326), lambda: fs.Sphere(crs=UTM), lambda: fs.Sphere(crs=4807)):
        with pytest.raises(fs.InputError, match="angles|degrees"):
            make()
    assert fs.Plane(32611) == fs.Plane(UTM) != fs.Plane() and repr(fs.Plane(32611)) == "Plane(crs='EPSG:32611')"
