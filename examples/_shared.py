"""What the examples share."""

import contextlib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

MESHES = Path(__file__).parent.parent / "meshes"


def output(name: str) -> Path:
    """A path in the folder named on the command line, or in the current one."""
    return Path(sys.argv[1] if len(sys.argv) > 1 else ".", name)


def reference_file(name: str) -> Path:
    """One that ``make data`` downloads."""
    path = Path(os.environ.get("FEMSPLINE_DATA") or MESHES.parent / "data", name)
    if not path.is_file():
        sys.exit(f"This example needs {name}. Run 'make data' first, or see docs/data.md.")
    return path


def run_tutorial(page: str, data: Path | None = None) -> dict[str, Any]:
    """Run a page of the manual, perhaps on a reference file. Keep its pictures, and return its variables."""
    text = (MESHES.parent / "docs" / page).read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.S))
    if data is not None:
        code = code.replace(f'"data/points/{data.name}"', repr(str(data.resolve())))
    variables: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.chdir(folder):
            exec(code, variables)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, output(picture.name))
    return variables


def on_sphere(count: int, seed: int = 0) -> np.ndarray:
    random = np.random.default_rng(seed)
    return np.column_stack([random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))])


def on_mesh(vertices: np.ndarray, faces: np.ndarray, count: int, seed: int = 0) -> np.ndarray:
    random = np.random.default_rng(seed)
    corners = vertices[faces]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    chosen = corners[random.choice(len(faces), count, p=areas / areas.sum())]
    return np.einsum("nc,ncx->nx", random.dirichlet(np.ones(3), count), chosen)


def sphere_field(points: np.ndarray) -> np.ndarray:
    """The test field of Sire, Pereira and Romary (arXiv:2510.11239) on the sphere."""
    azimuth = np.radians(points[:, 0])
    colatitude = np.radians(90 - points[:, 1])
    return np.cos(2 * colatitude + azimuth + np.pi / 4) * np.sin(colatitude) ** 2


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
