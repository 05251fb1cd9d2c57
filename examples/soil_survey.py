"""The pictures of docs/soil.md, from that page's own code."""

from _shared import reference_file, run_tutorial

page = run_tutorial("soil.md", reference_file("points/meuse.csv"))
