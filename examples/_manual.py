"""The pictures of those pages of the manual that need no reference data, from each page's own code."""

from _shared import run_tutorial

for page in ("tutorial.md", "checking.md", "pictures.md", "gis.md", "covariates.md"):
    run_tutorial(page)
