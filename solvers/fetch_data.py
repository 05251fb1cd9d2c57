"""Download the public reference data for the tests and benchmarks: ``make data``.

Each file comes from a fixed commit of its producer's repository, and is kept only if its hash is right.
docs/data.md credits them, and gives the sources of the data that are not downloaded.
"""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pooch

GITHUB = "https://raw.githubusercontent.com"


class Download(NamedTuple):
    name: str
    """Within the data folder."""
    commit: str
    """owner/repository/hash."""
    path: str
    """Within the repository."""
    sha256: str


_VERDE = "fatiando/verde/3436004ce60b1b9275c66d795c83b169edbd9795"
_VTK_DATA = "pyvista/vtk-data/126ee906165a8b2f984f08259a4a2d32cf3b3409"

DOWNLOADS = (
    Download(
        "points/noaa_metar_2014-12-18.csv",
        "toeknee919/WEAX-NETWORK/269d792bb35d8ce8cf081853df7e8e0d4505f04a",
        "metars.cache.csv",
        "80f906e758d18a15330a6c65e90c17d370fed847c038f0c7aa34d57d39d4aed5",
    ),
    Download(
        "points/mars370_radius.txt",
        "GenericMappingTools/gmtserver-admin/48f85cd4c196283abe769ef0c96df0800836aa16",
        "cache/mars370.txt",
        "069def6a4e48ea316100aa6c6b64943fea9db00bbdb0051abb934a682e816ae9",
    ),
    Download(
        "points/heatflow_global_2010.csv",
        "underworldcode/stripy/f87add7efe4db23165d820bfb5394c83596c18da",
        "jupyterbook/SphericalMeshing/Data/HeatFlowGlobal2010.csv",
        "1bedeba72fc5075f3ff033e4f3c42f3f730f1fb4d725046d575eb9f46ed83618",
    ),
    Download(
        "points/baja_bathymetry.csv.xz",
        _VERDE,
        "data/baja-bathymetry.csv.xz",
        "64bc38514e771caa468b8230d94bf3a2abdac9e8b784273a0ca9ed6cb5165c32",
    ),
    Download(
        "points/california_gps.csv.xz",
        _VERDE,
        "data/california-gps.csv.xz",
        "54fa4aa490883c41362fae5cbf4925f2b1036361f4169ce5d2035828e22ff89a",
    ),
    Download(
        "points/topography.laz",
        "cran/lidR/c7e363440198796453911d31cfd85beccdbfd59a",
        "inst/extdata/Topography.laz",
        "3016d0d654a7b38f5589c1f60c302a50045b9bba6b2047b2e47a474e9ac8c149",
    ),
    Download(
        "points/meuse.csv",
        "mmaelicke/scikit-gstat/39cb7fd20d6cb12a050c6de372d6285e3323e109",
        "skgstat/data/samples/meuse.txt",
        "aca2070a2dfaa9590cadbf9dde3ecec230882b7682dc3f910091a21c0e51f0c2",
    ),
    Download(
        "meshes/asteroid_kleopatra.obj",
        "esa/polyhedral-gravity-model/899c8205f48a457b2d8afd99a10046065c25dfa1",
        "script/mesh/216Kleopatra.obj",
        "7e25ccc2eb4254d0ca0bab28391e516d7893bb4fc3feeef4e36905c1aa263a81",
    ),
    Download(
        "meshes/opal_mound_fault.vtk",
        _VTK_DATA,
        "Data/opal_mound_fault.vtk",
        "ec1ecf9d007365df332dc5c110e497a0d82bcd043683b6651d153cc8461dfc08",
    ),
    Download(
        "meshes/stanford_bunny.ply",
        _VTK_DATA,
        "Data/bunny.ply",
        "442bdd8f35bf107005424bbd60100358cd57fa4711640766a5802a17d58f98ad",
    ),
    Download(
        "meshes/truck_defective.obj",
        "libigl/libigl-tutorial-data/c1f9ede366d02e3531ecbaec5e3769312f31cccd",
        "truck.obj",
        "c3aeca508490cbb8a0d58131619685b6cee82eb51c0af4ded984dac5ee9f3c11",
    ),
)


def fetch(downloads: Iterable[Download], folder: Path, host: str) -> dict[str, str]:
    """Get the files that are missing or damaged. One that fails does not stop the rest; its reason is returned."""
    failures = {}
    for name, commit, path, sha256 in downloads:
        target = folder / name
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            pooch.retrieve(f"{host}/{commit}/{path}", f"sha256:{sha256}", target.name, target.parent)
        except (OSError, ValueError) as error:  # the network's errors are OSErrors, and a wrong hash is a ValueError
            failures[name] = str(error)
    return failures


def main(host: str = GITHUB) -> int:
    folder = Path(os.environ.get("FEMSPLINE_DATA") or Path(__file__).parent.parent / "data")
    failures = fetch(DOWNLOADS, folder, host)
    for name, reason in failures.items():
        print(f"Could not get {name}: {reason}", file=sys.stderr)
    print(f"{len(DOWNLOADS) - len(failures)} of {len(DOWNLOADS)} files are in {folder}.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
