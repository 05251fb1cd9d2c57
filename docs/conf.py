"""Sphinx's settings for ``make docs``."""

import inspect
import re

from sphinx.application import Sphinx

import femspline

project = "femspline"
release = femspline.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]

html_theme = "furo"
html_title = f"femspline {release}"
html_show_copyright = False
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
numpydoc_show_class_members = False
python_maximum_signature_line_length = 90

_INTERNAL = "part of the released interface"


def _skip_internal(app: Sphinx, what: str, name: str, member: object, skip: object, options: object) -> bool | None:
    """Methods that only the other layers call say so in their docstrings. Tuples' own methods are left out too."""
    is_method = callable(member) and not isinstance(member, type)
    if is_method and (_INTERNAL in (inspect.getdoc(member) or "") or name in ("count", "index")):
        return True
    return None


def _link_within_site(app: Sphinx, page: str, source: list[str]) -> None:
    """A link to a file beside docs/ works in the repository. On the site it becomes that file's name."""
    source[0] = re.sub(r"\[([^]]+)\]\(\.\./[^)]*\)", r"\1", source[0])


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _skip_internal)
    app.connect("source-read", _link_within_site)
