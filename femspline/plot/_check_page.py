"""The page that shows whether a fit can be trusted."""

from __future__ import annotations

import html
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..support.arrays import Array
from ..support.atomic import staged
from ..support.sources import Source
from ..surfaces import FULL_TURN, POLE, Mesh, Surface
from ._page import image_address
from .maps import (
    SMALL_TEXT_SIZE,
    TEXT_SIZE,
    Style,
    add_legend,
    add_remarks,
    draw_panel,
    figure_picture,
    map_shape,
    save_figure,
)
from .scenes import (
    REMARK_COLOUR,
    Layer,
    Look,
    Scene,
    SceneOptions,
    add_coast_and_outlines,
    colour_limits,
    logarithmic_ticks,
    number_texts,
    picture_axes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CHECK_SUFFIXES = (".png", ".pdf", ".svg", ".html")
_SIZE = (11.0, 8.2)  # inches, without the verdict
_LINE = 0.19  # the height of one of its lines
_LETTERS_PER_INCH = 13.5
_DPI = 130
_MOST_DOTS = 5000  # in a panel
_EXTREMES = 200  # the worst rows, which are always among them
_NORMAL_95 = ndtri(0.975)
_LARGEST_SCORE = 4.0  # on the map's colour scale
_BINS = 7
_FEWEST_IN_BIN = 12
_MARGIN = 0.03  # of the map, so that no datum lies on its frame
_WIDE = 0.6  # a flatter map has its colour bar below it
_MAP_NODES = 400  # the map has no field to show
_MESH_VERTICES = 8000
_AMONG, _IN_GAPS, _MODEL = "#1f6fb4", "#e07b00", "#c0392b"


class HeldOutRows(NamedTuple):
    """Rows as a fit predicted them without seeing them, the worst first."""

    rows: Array
    measured: Array
    predicted: Array
    errors: Array
    scores: Array
    """The errors in standard errors; NaN if the method has none."""
    distance: Array
    """To the nearest datum that the fit had."""

    @property
    def has_scores(self) -> bool:
        return bool(len(self.scores) and not np.isnan(self.scores).any())

    def select(self, chosen: Array) -> HeldOutRows:
        return HeldOutRows(*(column[chosen] for column in self))

    def to_draw(self) -> HeldOutRows:
        """Return the worst rows, and an even sample of the others."""
        count = len(self.rows)
        return self.select(np.union1d(np.arange(min(count, _EXTREMES)), np.arange(0, count, 1 + count // _MOST_DOTS)))


class Variogram(NamedTuple):
    distance: Array
    data: Array
    model: Array | None = None
    band: Array | None = None
    """(2, bins): what holds 95 % of the variograms of data sets that the model could give."""
    note: str = ""
    """What was taken from the data first, or which pairs count."""


@dataclass(frozen=True, kw_only=True)
class CheckPage:
    surface: Surface
    points: Array
    """Of all the model's rows."""
    label: str
    unit: str
    is_logarithmic: bool
    verdict: list[str]
    mapped: HeldOutRows
    """All that were tested among the data, also the outliers that the fit has discounted."""
    worst_names: list[str]
    """Those of the first of them."""
    among: HeldOutRows
    in_gaps: HeldOutRows
    variogram: Variogram | None
    distance_unit: tuple[float, str]
    """The factor on distances, and the unit that they then have."""

    @property
    def tests(self) -> list[tuple[HeldOutRows, str, str]]:
        """The rows of each test that was made, with its name and its colour."""
        both = [(self.among, "among the data", _AMONG), (self.in_gaps, "in gaps", _IN_GAPS)]
        return [test for test in both if len(test[0].rows)]

    def distance_label(self, words: str) -> str:
        return f"{words} ({self.distance_unit[1]})" if self.distance_unit[1] else words


def check_figure(page: CheckPage, look: Look) -> Figure:
    from matplotlib.figure import Figure

    headline, *sentences = page.verdict
    letters = int((look.width or _SIZE[0]) * _LETTERS_PER_INCH)
    text = "\n".join(textwrap.fill(sentence, letters) for sentence in sentences)
    text_height = _LINE * (text.count("\n") + 1)
    width, height = look.inches(_SIZE[0], _SIZE[1] + text_height)
    figure = Figure(figsize=(width, height), dpi=look.dpi or _DPI, layout="constrained")
    figure.suptitle(f"{look.title or page.label}: {headline}", x=0.012, ha="left", size=13, parse_math=False)
    words, upper, lower = np.ravel(figure.subfigures(3, 1, height_ratios=[text_height + 0.1, 3.5, 4.4]))  # type: ignore[arg-type]
    words.text(0.012, 1.0, text, va="top", size=TEXT_SIZE + 0.5, linespacing=1.35, parse_math=False)
    scatter, quantiles, variogram = upper.subplots(1, 3)
    scene = _residual_scene(page)
    map_share = np.clip(0.16 + 0.34 / map_shape(scene), 0.36, 0.64)  # with its axes and its colour bar
    left, right = lower.subfigures(1, 2, width_ratios=[map_share, 1 - map_share])
    errors, coverage = right.subplots(2, 1, sharex=True)
    _draw_predictions(scatter, page)
    _draw_quantiles(quantiles, page)
    _draw_variogram(variogram, page)
    _draw_against_distance(errors, coverage, page)
    _draw_residual_map(left.subplots(subplot_kw={"projection": "mollweide"} if scene.is_global else {}), scene)
    return figure


def _finish(axes: Axes, title: str, xlabel: str, ylabel: str) -> None:
    axes.set_title(title, loc="left", size=TEXT_SIZE + 1)
    axes.set_xlabel(xlabel, size=TEXT_SIZE, parse_math=False)
    axes.set_ylabel(ylabel, size=TEXT_SIZE, parse_math=False)
    axes.tick_params(labelsize=TEXT_SIZE - 1)
    axes.spines[["top", "right"]].set_visible(False)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", size=TEXT_SIZE, color=REMARK_COLOUR)


def _dots(count: int) -> Style:
    return {"s": np.clip(2500 / count, 3, 16), "alpha": np.clip(20 / np.sqrt(count), 0.3, 0.8), "linewidths": 0}


def _draw_predictions(axes: Axes, page: CheckPage) -> None:
    rows = page.among.to_draw()
    axes.scatter(rows.predicted, rows.measured, color=_AMONG, **_dots(len(rows.rows)))
    ends = np.quantile(np.r_[rows.predicted, rows.measured], [0, 1])
    axes.plot(ends, ends, color="black", linewidth=0.7)
    if page.is_logarithmic:
        axes.set(xscale="log", yscale="log")
        ticks = logarithmic_ticks(ends[0], ends[1], 6)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(ticks, number_texts(ticks))
        axes.minorticks_off()
    else:
        axes.locator_params(nbins=5)
    _finish(axes, "Held-out against measured", "predicted without the row", f"measured {page.label}")


def _draw_quantiles(axes: Axes, page: CheckPage) -> None:
    """Errors that are normal, with the right standard errors, follow the line."""
    for rows, name, colour in page.tests:
        scores = np.sort(rows.scores if rows.has_scores else rows.errors / (rows.errors.std() or 1.0))
        normal = ndtri((np.arange(len(scores)) + 0.5) / len(scores))
        shown = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], 400)).clip(0, len(scores) - 1))
        axes.scatter(normal[shown], scores[shown], color=colour, label=name, s=9, linewidths=0)
    axes.axline((0, 0), slope=1, color="black", linewidth=0.7)
    axes.legend(frameon=False, fontsize=TEXT_SIZE - 1, loc="upper left")
    divisor = "its standard error" if page.among.has_scores else "the errors' spread"
    _finish(axes, "Quantiles of the errors", "expected of a normal error", f"error over {divisor}")


def _draw_variogram(axes: Axes, page: CheckPage) -> None:
    variogram = page.variogram
    unit = " of the logarithm" if page.is_logarithmic else f" ({page.unit})²" if page.unit not in ("", "°") else ""
    _finish(axes, "Variogram", page.distance_label("distance between two data"), f"semivariance{unit}")
    if variogram is None:
        _say(axes, "The data are too few.")
        return
    distance = variogram.distance * page.distance_unit[0]
    axes.plot(distance, variogram.data, "o", color="black", markersize=4, label="data", zorder=3)
    if variogram.model is not None:
        axes.plot(distance, variogram.model, color=_MODEL, label="model")
        axes.set_ylim(0, 1.3 * max(variogram.data.max(), variogram.model.max()) or None)
    if variogram.band is not None:
        axes.fill_between(distance, *variogram.band, color=_MODEL, alpha=0.13, linewidth=0, label="95% of its draws")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.locator_params(nbins=5)
    axes.legend(
        frameon=False, fontsize=TEXT_SIZE - 1, title=variogram.note, title_fontsize=SMALL_TEXT_SIZE, alignment="left"
    )


def _draw_against_distance(errors: Axes, coverage: Axes, page: CheckPage) -> None:
    for rows, name, colour in page.tests:
        bins = _distance_bins(rows.distance)
        counts = np.bincount(bins)
        distance = np.bincount(bins, rows.distance) / counts * page.distance_unit[0]
        rmse = np.sqrt(np.bincount(bins, rows.errors**2) / counts)
        style: Style = {"color": colour, "marker": "o", "markersize": 3.5, "linewidth": 1.2}
        errors.plot(distance, rmse, label=name, **style)
        if rows.has_scores:
            coverage.plot(distance, 100 * np.bincount(bins, np.abs(rows.scores) <= _NORMAL_95) / counts, **style)
    errors.set_ylim(bottom=0)
    errors.legend(frameon=False, fontsize=TEXT_SIZE - 1)
    coverage.set_xlim(left=0)
    if page.among.has_scores:
        coverage.axhline(95, color="black", linewidth=0.7)
        coverage.set_ylim(min(coverage.get_ylim()[0], 75), 101)
    else:
        _say(coverage, "This method has no error bars.")
        coverage.set_yticks([])
    unit = " of the logarithm" if page.is_logarithmic else f" ({page.unit})" if page.unit else ""
    _finish(errors, "Error against distance", "", f"RMSE{unit}")
    _finish(
        coverage, "Coverage of the 95% intervals", page.distance_label("distance from the nearest datum"), "% of rows"
    )


def _distance_bins(distance: Array) -> Array:
    """Return bins that hold ever fewer rows as the distance grows, since few rows lie far from the others."""
    beyond = 0.6 ** np.arange(1, _BINS)
    edges = np.quantile(distance, 1 - beyond[beyond * len(distance) >= 1.5 * _FEWEST_IN_BIN])
    return np.unique(np.searchsorted(edges * (1 + 1e-9), distance), return_inverse=True)[1]


def _residual_scene(page: CheckPage) -> Scene:
    surface = page.surface
    if isinstance(surface, Mesh):
        scene = Scene(surface, surface.triangulate(page.points, _MESH_VERTICES), [], contours=False)
    else:
        scene = Scene(surface, picture_axes(surface, page.points, nodes=_MAP_NODES), [], contours=False)
        if scene.is_flat:
            scene.support = picture_axes(surface, page.points, _with_margin(scene, page.points), _MAP_NODES)
    add_coast_and_outlines(scene, SceneOptions(), surface)
    rows = page.mapped.to_draw()
    names = np.full(len(rows.rows), "", object)
    names[: len(page.worst_names)] = page.worst_names
    blank = np.full(len(scene.nodes()), np.nan)
    if rows.has_scores:
        label, data, reach = "error, in standard errors", rows.scores, _LARGEST_SCORE
    else:
        label, data, reach = f"error of {page.label}", rows.errors, colour_limits(np.abs(rows.errors))[1]
    # The worst are drawn last, and so on top.
    layer = Layer(label, blank, (-reach, reach), data=data[::-1], data_names=names[::-1], is_signed=True)
    return replace(scene, layers=[layer], points=page.points[rows.rows[::-1]], data_count=len(page.mapped.rows))


def _with_margin(scene: Scene, points: Array) -> Array:
    ends = np.reshape(scene.surface.grid_region(points), (2, 2))
    wider = ends + np.ptp(ends, axis=1, keepdims=True) * [-_MARGIN, _MARGIN]
    leaves_globe = scene.is_geographic and (np.abs(wider[1]).max() > POLE or np.ptp(wider[0]) > FULL_TURN)
    return (ends if leaves_globe else wider).ravel()


def _draw_residual_map(axes: Axes, scene: Scene) -> None:
    draw_panel(axes, scene, scene.layers[0])
    add_legend([axes], scene.layers[0], is_below=map_shape(scene) < _WIDE, shrink=0.7)
    add_remarks(axes, scene.remarks)
    axes.set_title("Measured − predicted, and the worst rows", loc="left", size=TEXT_SIZE + 1)


def figure_markup(figure: Figure, description: str) -> str:
    """Return HTML that holds the figure as an image."""
    address = image_address(figure_picture(figure, Look(), is_cropped=False))
    return f'<img src="{address}" alt="{html.escape(description)}" style="max-width: 100%">'


def write_check(figure: Figure, description: str, path: Source, look: Look) -> None:
    with staged(path) as draft:
        if (kind := Path(path).suffix[1:].lower()) == "html":
            head = '<!DOCTYPE html>\n<meta charset="utf-8">\n<link rel="icon" href="data:,">\n<title>femspline</title>'
            draft.write_text(f"{head}\n{figure_markup(figure, description)}\n", "utf-8")
        else:
            save_figure(figure, draft, kind, look, is_cropped=False)
