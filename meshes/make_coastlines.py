"""Make femspline/data/coastlines.npz from land-10m.json of the npm package world-atlas.

npm pack world-atlas && tar xf world-atlas-*.tgz && python meshes/make_coastlines.py package/land-10m.json
"""

import json
import sys
from pathlib import Path

import numpy as np

TARGET = Path(__file__).parent.parent / "femspline" / "data" / "coastlines.npz"
ON_SEAM = 179.99  # degrees; the land is cut along the date line,
ON_RIM = -89.9  # and Antarctica is closed near the pole


def main(source: str) -> None:
    topology = json.loads(Path(source).read_text())
    scale = np.array(topology["transform"]["scale"])
    origin = np.array(topology["transform"]["translate"])
    lines = []
    for arc in topology["arcs"]:
        counts = np.cumsum(arc, axis=0)
        longitude, latitude = (counts * scale + origin).T
        on_seam = np.abs(longitude) > ON_SEAM
        is_cut = (on_seam[1:] & on_seam[:-1]) | (np.minimum(latitude[1:], latitude[:-1]) < ON_RIM)
        lines += [line for line in np.split(counts, np.flatnonzero(is_cut) + 1) if len(line) > 1]
    steps = np.diff(np.concatenate(lines), axis=0, prepend=0).T.astype(np.int32)  # small numbers compress well
    np.savez_compressed(TARGET, steps=steps.copy(), lengths=[len(line) for line in lines], scale=scale, origin=origin)


if __name__ == "__main__":
    main(sys.argv[1])
