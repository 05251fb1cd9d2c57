"""What a notebook stores and shows."""

import json
import re
import sys
import types

import numpy as np
import pandas
import pytest
import trimesh
from browser import needs_browser, open_page
from pictures import shows_a_field
from PIL import Image
from truths import FIXED, SPHERE, on_sphere, wave

import femspline as fs

HOSTILE = "<script>document.title = 'run'</script>$a$"


@pytest.fixture
def notebook(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))


def stored_size(shown):
    return len(json.dumps(shown._repr_html_()))


def noisy_globe(rng):
    """Noise makes the most contours, and the picture that compresses worst."""
    return fs.Linear(fs.Sphere(6371)).fit(on_sphere(rng, 11_000), pandas.Series(rng.random(11_000), name=HOSTILE))


@pytest.mark.slow
def test_the_card_is_small_and_holds_the_summary_as_text(rng):
    model = noisy_globe(rng)
    card = model._repr_html_()
    assert stored_size(model) < 300_000 and "<img" in card and "11,000 rows of &lt;script&gt;" in card
    assert "<script" not in card and not re.search(r"\$[^<]*\$", re.sub('alt=".*?"', "", card))
    assert fs.Linear(SPHERE)._repr_html_() is None


def test_a_model_without_a_map_has_a_card_too(rng):
    space = fs.barycentric.MetricSpace(lambda at: np.broadcast_to(np.eye(2), (len(at), 2, 2)), 2)
    card = fs.MaxEntropy(space, 4).fit(rng.random((9, 2)), rng.random(9))._repr_html_()
    assert "9 rows" in card and "<img" not in card


def test_a_plane_is_shown_as_a_map(notebook, rng):
    points = rng.random((30, 2))
    assert fs.Linear(fs.Plane()).fit(points, points[:, 0]).plot()._repr_html_().startswith("<img")


@pytest.mark.slow
@pytest.mark.parametrize("case", ["globe", "mesh", "time", "time on a map"])
def test_an_interactive_picture_stays_small(notebook, rng, case):
    if case == "globe":
        shown = noisy_globe(rng).plot()
    elif case == "mesh":
        mesh = fs.Mesh(*(lambda ball: (ball.vertices, ball.faces))(trimesh.creation.icosphere(7)))
        points = mesh.vertices[::999]
        shown = fs.Spline(mesh, smoothing=1e-3, **FIXED).fit(points, points[:, 2]).plot(std=True)
    else:
        points = np.tile(on_sphere(rng, 40), (100, 1))
        days = np.repeat(np.arange(100.0), 40)
        surface = SPHERE if case == "time" else fs.Plane()
        model = fs.SpaceTimeSpline(surface, resolution=500, processes=[fs.Process(1, 1, 3)], noise=0.1)
        with pytest.warns(fs.FemsplineWarning, match="of 100 times"):
            shown = model.fit(points, wave(points) + rng.normal(size=4000), days).plot(std=True)
    assert stored_size(shown) < 3e6 and shown._repr_html_().startswith("<iframe")


@needs_browser
@pytest.mark.slow
def test_the_card_and_the_inline_page_draw_in_a_browser(notebook, rng, tmp_path):
    points = on_sphere(rng, 200)
    model = fs.Spline(SPHERE, resolution=2000, smoothing=1e-4, **FIXED)
    model.fit(points, pandas.Series(5 + wave(points), name=HOSTILE))
    for name, shown in (("card", model), ("inline", model.plot())):
        (tmp_path / f"{name}.html").write_text(f"<meta charset=utf-8><title>safe</title>{shown._repr_html_()}", "utf-8")
        document = open_page(tmp_path / f"{name}.html", size=(900, 760), wait=True)
        assert "<title>safe</title>" in document and shows_a_field(tmp_path / f"{name}.png", least=0.015)
    is_coloured = np.ptp(np.asarray(Image.open(tmp_path / "inline.png").convert("RGB")), axis=2) > 30
    assert is_coloured[:, 450].sum() > 420  # the globe's height; the still map that stands in for it has 270 pixels


@needs_browser
@pytest.mark.slow
def test_pages_read_out_logarithms_and_classes_in_a_browser(rng, tmp_path):
    points = np.vstack([rng.random((60, 2)), np.indices((2, 2)).reshape(2, -1).T])
    options = {"resolution": 500, "smoothing": 1e-4, **FIXED}
    grade = fs.Spline(fs.Plane(), transform="log", **options).fit(points, 10 ** (3 * points[:, 0]))
    rock = fs.ClassSpline(fs.Plane(), **options).fit(points, np.where(points[:, 0] < 0.5, "clay", "<i>sand"))
    point = """<script>const box = document.querySelector("canvas").getBoundingClientRect();
        document.querySelector("canvas").dispatchEvent(new PointerEvent("pointermove",
            {clientX: box.left + 0.62 * box.width, clientY: box.top + 0.5 * box.height}));</script></body>"""
    documents = []
    for name, model in (("grade", grade), ("rock", rock)):
        model.plot(page := tmp_path / f"{name}.html", title=HOSTILE, limits=(2, 500) if model is grade else None)
        page.write_text(page.read_text("utf-8").replace("</body>", point), "utf-8")
        documents.append(open_page(page))
    (x, _, value), (*_, name) = (
        re.findall(r": (\S+)$", re.search("(?s)<output.*?>(.*)</output>", each)[1], re.M) for each in documents
    )
    assert float(value) == pytest.approx(10 ** (3 * float(x)), rel=0.03) and name == "&lt;i&gt;sand"
    assert (
        '<i class="below"' in documents[0] and '<i class="above"' in documents[0] and "<h1>&lt;script" in documents[0]
    )
    assert re.findall(r'<span style="border-color[^>]*>(.*?)</span>', documents[1]) == ["&lt;i&gt;sand", "clay"]
