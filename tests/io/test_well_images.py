"""Well logs whose images have a curve for each sector."""

import numpy as np
import pandas
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import femspline as fs

DEPTHS = 1500 + 0.5 * np.arange(4)


def write_log(path, curves, depths=DEPTHS):
    lines = ["~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well", "NULL. -999.25 :", "~Curve", "DEPT.M :Depth"]
    lines += [f"{name}.g/cc :Density - Sector {number}" for number, name in enumerate(curves)]
    rows = np.column_stack([depths, *curves.values()])
    path.write_text("\n".join([*lines, "~A", *(" ".join(f"{cell:.6f}" for cell in row) for row in rows)]))
    return path


def image(pattern, first, count):
    """Each cell tells its depth and its angle."""
    return {pattern.format(first + sector): DEPTHS + sector / count for sector in range(count)}


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["IMG{}", "IMG{}M", "IMG_{:02}", "IMG[{}]", "img{:03}_C"]),
    st.integers(0, 1),
    st.integers(4, 36),
    st.randoms(),
)
def test_any_numbering_in_any_order_of_the_curves(tmp_path, pattern, first, count, random):
    curves = list({**image(pattern, first, count), **image("GR{}", 0, 8), "CAL": DEPTHS}.items())
    random.shuffle(curves)
    data = fs.io.read_points(write_log(tmp_path / "well.las", dict(curves)), "IMG", covariates="CAL")
    assert isinstance(data.surface, fs.Cylinder) and len(data.points) == 4 * count
    np.testing.assert_allclose(data.values, data.points[:, 1] + data.points[:, 0] / 360, atol=1e-6)
    np.testing.assert_array_equal(data.covariates.CAL, data.points[:, 1])
    assert data.units["IMG"] == "g/cc"


def test_an_empty_cell_is_skipped_and_reported_by_its_row(tmp_path):
    curves = image("DEN{}", 1, 4)
    curves["DEN3"][2] = -999.25
    with pytest.warns(fs.FemsplineWarning, match="rows? 3"):
        data = fs.io.read_points(write_log(tmp_path / "well.las", curves))
    assert len(data.points) == 15 and [180, 1501] not in data.points.tolist()


def test_the_tools_own_azimuth_does_not_turn_an_image(tmp_path):
    path = write_log(tmp_path / "well.las", {"AZIM": DEPTHS - 1400, "GR": DEPTHS, **image("DEN{}", 1, 4)})
    assert set(fs.io.read_points(path, "DEN").points[:, 0]) == {0, 90, 180, 270}
    np.testing.assert_array_equal(fs.io.read_points(path, "GR").points[:, 0], DEPTHS - 1400)
    assert fs.io.read_points(path, "DEN", select={"sector": 2}).points[:, 0].tolist() == [90] * 4


def test_what_names_no_single_image_is_refused(tmp_path):
    curves = {**image("DEN{}M", 1, 16), **image("DEN{}R", 1, 16), **image("GR{}", 0, 8), **image("RES{}", 1, 3)}
    del curves["GR5"]
    path = write_log(tmp_path / "well.las", {**curves, **image("PE{}", 0, 4)})
    for value, message in [
        (None, r"one of its images: DENM \(16 sectors\), DENR \(16 sectors\), PE \(4 sectors\)"),
        ("RES", "one of its images"),
        ("GR", "lacks sector 5"),
        ("DEN", "Give one of DENM, DENR"),
        (["DENM", "PE"], "differ in their count of sectors"),
    ]:
        with pytest.raises(fs.InputError, match=message):
            fs.io.read_points(path, value)
    assert fs.io.read_points(path, ["DENM", "DENR"]).values.shape == (64, 2)


def test_the_real_log(data):
    path = data("points/p11_a_02a_image.las.xz")
    density, gamma = (fs.io.read_points(path, name) for name in ("ABDCM", "GRAS"))
    assert (len(density.points), len(gamma.points)) == (16_000, 8000)
    assert density.points[17].tolist() == [22.5, 2030.1] and 1.9 < density.values.median() < 2.8
    assert "Sector" not in density.values.attrs["long_name"]


def test_the_command_writes_the_dips(here, run, rng):
    depths = 1500 + 0.03 * np.arange(30)
    levels = depths - 0.1 * np.cos(np.radians(45 * np.arange(8) - 120))[:, None]
    cells = np.sin(20 * levels) + np.sin(9 * levels) + 0.05 * rng.normal(size=levels.shape)
    write_log(here / "well.las", {f"DEN{sector}": row for sector, row in enumerate(cells)}, depths)
    said = run("interpolate well.las --radius 0.1 --resolution 1500 --order 2 --error-bars even --dips dips.csv")
    (row,) = pandas.read_csv("dips.csv").itertuples()
    assert (row.dip, row.azimuth) == pytest.approx((45, 120), abs=2) and "beds" in said.err and not said.out
    assert "needs --anisotropy auto or bedding" in run("interpolate well.las --anisotropy none --dips d.csv", 2).err
    assert "expected auto, 2, 3 or 4" in run("interpolate well.las --order 5", 2).err
