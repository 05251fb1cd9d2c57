"""What any fitted model tells of itself: its summary, its card in a notebook, and its check."""

from __future__ import annotations

import textwrap

from numpy.typing import ArrayLike

from ..gis import crs_name, is_placed
from ..plot import CHECK_SUFFIXES, Film, Scene, SceneOptions, card, checked_look, write_check
from ..support.atomic import check_output
from ..support.errors import InputError, listed
from ..support.progress import Progress
from ..support.quiet import own_warnings_held_back
from ..support.sources import Source
from ..surfaces import Surface
from ._check_result import Check, RowNames
from ._class_check import check_classes
from ._fields import check_field
from ._fitted import Fitted
from ._number_check import check_numbers
from ._testers import Tester
from ._words import UNMEASURED, Description, common_unit, rounded, with_unit

_LINE_LENGTH = 118
_CARD_NODES = 40_000  # its map is about 350 pixels across


class Reporting(Fitted):
    def summary(self, *, details: bool = False) -> str:
        """Say what was fitted, how large its errors are, and whether there is a reason to doubt it.

        Parameters
        ----------
        details : bool
            Add the mesh and the parameters that were given or chosen.

        Returns
        -------
        str
        """
        lines = self._summary_lines(details=details)
        width = max(len(key) for key, _ in lines) + 4
        wrapper = textwrap.TextWrapper(max(_LINE_LENGTH - width, 40), break_long_words=False, break_on_hyphens=False)
        rows = (f"  {key}".ljust(width) + ("\n" + " " * width).join(wrapper.wrap(text)) for key, text in lines)
        return "\n".join([self._heading(), *rows])

    def check(
        self,
        path: Source | None = None,
        *,
        field: str | None = None,
        names: ArrayLike | None = None,
        title: str | None = None,
        size: ArrayLike | None = None,
        dpi: float | None = None,
        verbose: bool | None = None,
    ) -> Check:
        """Test the fit on rows that it has not seen, and draw one page that says whether it can be trusted.

        The page sets held-out against measured values, and shows the errors' quantiles, the data's variogram beside the
        model's, a map of the errors with the worst rows named, and the error and the coverage of the intervals
        against the distance from the data. For classes, it shows how often the map is right, and whether that is as
        often as its probabilities say.

        Parameters
        ----------
        path : str or path, optional
            A .png, .pdf, .svg or .html for the page.
        field : str, optional
            Which column of values, or which component of a vector; by default the first.
        names : (n,) array, optional
            What to call each row of the fit, such as its station's name. Default: its number, from 0.
        title, size, dpi : optional
            As for `femspline.plot.draw`.
        verbose : bool, optional
            Progress on standard error. Default: as for the fit, or once the check has taken three seconds.

        Returns
        -------
        Check
            The verdict, its figures, and the rows with their errors.
        """
        self._require_fitted()
        look = checked_look(title=title, size=size, dpi=dpi)
        if path is not None:
            check_output(path, CHECK_SUFFIXES)
        column = self.value_names_.index(check_field(self, field))
        row_names = RowNames(names, len(self.points_))
        run_check = check_numbers if self.class_names is None else check_classes
        with Progress(verbose=getattr(self, "verbose", None) if verbose is None else verbose, steps=3) as progress:
            result = run_check(self._tester(column), row_names, self._describe().doubts or [], look, progress)
        if path is not None:
            write_check(result.figure, repr(result), path, look)
        return result

    def scene(self, options: SceneOptions) -> Scene | Film:
        raise NotImplementedError

    def _tester(self, column: int) -> Tester:
        raise NotImplementedError

    def _describe(self) -> Description:
        return Description({"typical error": UNMEASURED})

    @property
    def _unit(self) -> str:
        return "°" if self.period else common_unit(self.value_names_, self.value_attributes)

    def _heading(self) -> str:
        surface = self.surface_
        if isinstance(surface, Surface) and surface.crs is not None and is_placed(surface.crs):
            return f"{type(self).__name__} on a {type(surface).__name__.lower()} in {crs_name(surface.crs)}"
        return f"{type(self).__name__} on {surface!r}"

    def _summary_lines(self, *, details: bool) -> list[tuple[str, str]]:
        self._require_fitted()
        data = f"{len(self.points_):,} rows of {listed(self.value_names_)}"
        if self.values_.size == len(self.points_) and self.class_names is None and self.period is None:
            ends = (rounded(end, 4) for end in (self.values_.min(), self.values_.max()))
            data += with_unit(f", from {' to '.join(ends)}", self._unit)
        description = self._describe()
        lines = [("data", data), *description.findings.items()]
        if description.doubts or (description.doubts is not None and UNMEASURED not in description.findings.values()):
            doubts = description.doubts or ["None so far. To test the fit further, use check (--check)."]
            lines += [("" if number else "doubts", doubt) for number, doubt in enumerate(doubts)]
        return lines + list(description.parameters().items()) if details else lines

    def _repr_html_(self) -> str | None:
        """Return the card that a notebook shows. Without one, it shows the plain ``repr``."""
        if not self.__sklearn_is_fitted__():
            return None
        with own_warnings_held_back():
            try:
                scene = self.scene(SceneOptions(nodes=_CARD_NODES, hatch=False))
            except InputError:  # such as tensors in a curved space, which have no map
                scene = None
            return card(
                self._heading(), self._summary_lines(details=False), scene if isinstance(scene, Scene) else None
            )
