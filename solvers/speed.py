"""Speed and memory: against the peers, and against the bare factorisation.

Every contender runs in a process of its own. Ours is warmed up on a tiny problem first, so that loading the compiled
kernels is not timed; it gets a new Mesh each time, so that nothing is reused between repeats.
"""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
from common import Array, field, in_space, isolated, noisy_data, on_sphere, rms, run, table, timed
from factorisation import system
from scipy import sparse

import femspline as fs

Figures = dict[str, Any]
ENGINES = [name for name in fs.linalg.available_engines() if name != "cvxopt"]  # factorisation.py has that too
QUERIES = on_sphere(10_000, 1)
GIVEN: dict[str, Any] = {"smoothing": 2e-4, "tension": 0, "anisotropy": None}
SIZES = ((5, 2000), (6, 10_000), (7, 100_000), (8, 1_000_000), (9, 1_000_000))  # icosphere level, data


def warmed(engine: str) -> Callable[..., Any]:
    make = partial(fs.Spline, fs.Sphere(), engine=engine, verbose=False)
    make(resolution=3000, anisotropy="varying").fit(*noisy_data(100)).predict(QUERIES, return_std=True)
    return make


def copies(mesh: fs.Mesh, count: int) -> list[fs.Mesh]:
    return [fs.Mesh(mesh.vertices, mesh.faces) for _ in range(count)]


def ours(engine: str, level: int, count: int) -> Figures:
    make = warmed(engine)
    data = noisy_data(count)
    repeats = 5 if level < 8 else 1
    meshes = copies(fs.Sphere().icosphere(level), repeats)
    # The model outlives the timing, as the factor does in `bare`.
    seconds, (_, predicted) = timed(
        lambda: (model := make(meshes.pop(), **GIVEN).fit(*data), model.predict(QUERIES)), repeats
    )
    return {"s": seconds, "error": rms(predicted - field(QUERIES))}


def bare(engine: str, level: int) -> Figures:
    """The engine's first numeric factorisation of a matrix with the spline's pattern, in our order."""
    warmed(engine)
    matrix, positions = system(level)
    factor = fs.linalg.Cholesky(matrix, positions, engine)
    return {"s": timed(lambda: factor.factor(matrix.data))[0]}


def peer(name: str, level: int, count: int) -> Figures:
    data = noisy_data(count)
    if name == "gstlearn":
        mesh = fs.Sphere().icosphere(level)
        work = peers.gstlearn_spde(fs.Sphere().coordinates(mesh.vertices), mesh.faces, *data, QUERIES)
    else:
        PEERS[name][0](*noisy_data(100), QUERIES[:10])
        work = partial(PEERS[name][0], *data, QUERIES)
    seconds, predicted = timed(work)
    return {"s": seconds, "error": rms(predicted - field(QUERIES))}


PEERS: dict[str, tuple[Any, int]] = {  # with the most data that each is given
    "gstlearn": (None, 100_000),
    "SciPy RBF, dense": (partial(peers.scipy_rbf, smoothing=5e-3), 10_000),
    "SciPy RBF, 60 neighbours": (partial(peers.scipy_rbf, smoothing=5e-3, neighbors=60), 1_000_000),
    "PyKrige": (peers.pykrige, 2000),
    "Verde": (peers.verde_spline, 10_000),
    "scikit-learn": (partial(peers.matern_process, tune=False), 10_000),
}


def scaling() -> None:
    """Fit plus 10,000 predictions."""
    from matplotlib.figure import Figure

    results = {}
    for level, count in SIZES:
        for engine in ENGINES:
            results[f"femspline, {engine}", level] = isolated(ours, engine, level, count)
        for name, (_, most) in PEERS.items():
            if count <= most and level < 9:
                results[name, level] = isolated(peer, name, level, count)
    counts = dict(SIZES)
    table(
        ["vertices", "data", "contender", "seconds", "peak GB", "RMSE"],
        (
            [10 * 4**level + 2, counts[level], name, got["s"], got["GB"], got["error"]]
            for (name, level), got in results.items()
        ),
    )

    def ratios(engine: str) -> list[float]:
        own = {level: results[f"femspline, {engine}", level]["s"] for level in counts}
        over_peer = [results["gstlearn", level]["s"] / own[level] for level in (6, 7)]
        errors = [
            results["gstlearn", level]["error"] / results[f"femspline, {engine}", level]["error"] for level in (6, 7)
        ]
        return [
            *over_peer,
            *errors,
            own[8] / isolated(bare, engine, 8)["s"],
            float(np.log(own[9] / own[8]) / np.log(4)),
        ]

    goals = [
        ("gstlearn's time over ours, 40,962 vertices", "≥ 10"),
        ("the same, 163,842 vertices", "≥ 35"),
        ("gstlearn's error over ours in those fits, 40,962 vertices", None),
        ("the same, 163,842 vertices", None),
        ("our time over the bare factorisation's, 655,362 vertices", "≤ 1.5"),
        ("exponent of time in vertices, 655,362 to 2,621,442", "≤ 1.5"),
    ]
    table(
        ["ratio", "target", *ENGINES], ([*goal, *got] for goal, *got in zip(goals, *map(ratios, ENGINES), strict=True))
    )
    figure = Figure(figsize=(7, 4.5), dpi=110, layout="constrained")
    axes = figure.subplots()
    for name in dict.fromkeys(name for name, _ in results):
        levels = [level for other, level in results if other == name and level < 9]
        style = "o-" if name.startswith("femspline") else ".--"
        axes.loglog(
            [counts[level] for level in levels], [results[name, level]["s"] for level in levels], style, label=name
        )
    axes.set(
        xlabel="data (mesh methods: 10,242 to 655,362 vertices)", ylabel="seconds for a fit and 10,000 predictions"
    )
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
    figure.savefig(Path(__file__).parent.parent / "docs/figures/scaling.png")


def numpy_assembly(vertices: Array, faces: Array) -> sparse.sparray:
    """F M⁻¹ F as one would write it with NumPy and SciPy."""
    edges = vertices[faces[:, [2, 0, 1]]] - vertices[faces[:, [1, 2, 0]]]
    areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2
    local = np.einsum("fix,fjx->fij", edges, edges) / (4 * areas[:, None, None])
    stiffness = sparse.csr_array((local.ravel(), (np.repeat(faces, 3, axis=1).ravel(), np.tile(faces, 3).ravel())))
    return stiffness @ sparse.diags_array(3 / np.bincount(faces.ravel(), np.repeat(areas, 3))) @ stiffness


def few_data(engine: str) -> Figures:
    """The paper's sphere case: an 80 × 80 mesh and 10 data on vertices."""
    from cvxopt import cholmod, matrix, spmatrix

    make = warmed(engine)
    node = np.arange(6400).reshape(80, 80)
    points = np.stack(np.meshgrid(np.arange(80) * 4.5, np.linspace(-89.9, 89.9, 80), indexing="ij"), -1).reshape(-1, 2)
    a, b, c, d = (part.ravel() for ring in (node, np.roll(node, -1, axis=0)) for part in (ring[:, :-1], ring[:, 1:]))
    mesh = fs.Mesh(in_space(points), np.vstack([np.column_stack([a, c, d]), np.column_stack([a, d, b])]))
    rows = np.random.default_rng(0).choice(6400, 10, replace=False)
    meshes = copies(mesh, 21)

    def plain() -> None:
        system = numpy_assembly(mesh.vertices, mesh.faces) + sparse.diags_array(1e8 * np.isin(np.arange(6400), rows))
        if engine == "native":
            lower = sparse.tril(system).tocsc().tocoo()
            cholmod.linsolve(
                spmatrix(matrix(lower.data), matrix(lower.row.astype(int)), matrix(lower.col.astype(int))),
                matrix(np.ones(6400)),
            )
        else:
            from sksparse.cholmod import cholesky

            cholesky(sparse.csc_matrix(system))(np.ones(6400))

    exact = {**GIVEN, "smoothing": 0}
    return {
        "ours": timed(lambda: make(meshes.pop(), **exact).fit(points[rows], field(points[rows])), 21)[0],
        "other": timed(plain, 21)[0],
    }


def predicting_on_the_sphere(engine: str) -> Figures:
    from scipy.spatial import cKDTree

    model = warmed(engine)(fs.Sphere().icosphere(6), **GIVEN).fit(*noisy_data(10_000))
    queries = on_sphere(1_000_000, 2)
    tree = cKDTree(model.mesh_.vertices)
    positions = in_space(queries)
    return {"ours": timed(lambda: model.predict(queries), 3)[0], "other": timed(lambda: tree.query(positions), 3)[0]}


def predicting_on_a_mesh(engine: str) -> Figures:
    """trimesh is timed on a fiftieth of the points, and scaled up."""
    import trimesh

    def lumpy(directions: Array) -> Array:
        return directions * (1 + 0.2 * np.sin(4 * directions[:, :1]) * np.cos(3 * directions[:, 1:2]))

    ball = fs.Sphere().icosphere(6)
    points, values = noisy_data(10_000)
    mesh = fs.Mesh(lumpy(ball.vertices), ball.faces)
    queries = lumpy(in_space(on_sphere(1_000_000, 2)))
    model = fs.Spline(mesh, mesh, engine=engine, **GIVEN).fit(lumpy(in_space(points)), values)
    theirs = trimesh.Trimesh(mesh.vertices, mesh.faces)
    trimesh.proximity.closest_point(theirs, queries[:10])
    return {
        "ours": timed(lambda: model.predict(queries), 3)[0],
        "other": 50 * timed(lambda: trimesh.proximity.closest_point(theirs, queries[:20_000]))[0],
    }


def new_values(engine: str) -> Figures:
    make = warmed(engine)
    points, values = noisy_data(10_000)
    meshes = copies(fs.Sphere().icosphere(6), 5)
    first, model = timed(lambda: make(meshes.pop(), **GIVEN).fit(points, values), 5)
    return {"ours": timed(lambda: model.refit(-values), 5)[0], "other": first}


def standard_errors(engine: str) -> Figures:
    model = warmed(engine)(fs.Sphere().icosphere(7), **GIVEN).fit(*noisy_data(100_000))
    return {"ours": timed(lambda: model.vertex_std_)[0], "other": bare(engine, 7)["s"]}


def tasks() -> None:
    goals = {
        few_data: ("the paper's sphere case", "assembling in NumPy and factoring S", "≤ 0.33"),
        predicting_on_the_sphere: ("1,000,000 predictions on the sphere", "`cKDTree.query`", "≤ 2"),
        predicting_on_a_mesh: ("the same on a mesh", "trimesh's `closest_point`", "≤ 0.05"),
        new_values: ("new values at the same sites", "the first fit", "≤ 0.1"),
        standard_errors: ("standard errors at 163,842 vertices", "one factorisation", "≤ 4"),
    }

    def cell(got: Figures) -> str:
        return f"{got['ours'] / got['other']:.3g} ({got['ours']:.3g} s)"

    table(
        ["work", "over the time of", "target", *ENGINES],
        ([*goal, *(cell(isolated(work, engine)) for engine in ENGINES)] for work, goal in goals.items()),
    )


def start_up() -> None:
    def seconds(*arguments: str) -> float:
        command = partial(subprocess.run, [sys.executable, *arguments], check=True)
        return timed(partial(command, capture_output=True), 7)[0]

    reference = seconds("-c", "import numpy, scipy.sparse")
    rows = {
        "`import femspline`": seconds("-c", "import femspline"),
        "`femspline --help`": seconds("-m", "femspline", "--help"),
    }
    table(
        ["start", "seconds", "over importing NumPy and scipy.sparse"],
        ([name, time, time / reference] for name, time in rows.items()),
    )


if __name__ == "__main__":
    run(scaling, tasks, start_up)
