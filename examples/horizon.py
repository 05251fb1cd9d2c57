"""The pictures of docs/horizon.md, from that page's own code."""

from _shared import reference_file, run_tutorial

page = run_tutorial("horizon.md", reference_file("points/baja_bathymetry.csv.xz"))
