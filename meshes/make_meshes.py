"""Make the sample surfaces in this folder."""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def write_sheet(name: str, comment: str, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> None:
    """A grid of quads, as OBJ."""
    rows, columns = x.shape
    corner = (np.arange(rows - 1)[:, None] * columns + np.arange(1, columns)).ravel()
    with open(HERE / name, "w") as file:
        file.write(f"# {comment}\n")
        np.savetxt(file, np.column_stack([x.ravel(), y.ravel(), z.ravel()]), "v %.6g %.6g %.6g")
        np.savetxt(file, corner[:, None] + [0, 1, columns + 1, columns], "f %d %d %d %d")


def main() -> None:
    along, y = np.meshgrid(np.linspace(0, 1, 61), np.linspace(0, 2000, 25))
    x = 3000 * along + 520 * np.sin(3 * np.pi * along) ** 3 * (1 - y / 4000)
    z = -1000 + 420 * np.sin(3 * np.pi * along) * (1 - y / 5000) + 60 * np.sin(y / 500)
    write_sheet("folded_horizon.obj", "A made-up horizon with overturned folds, in metres.", x, y, z)

    gap = 0.06
    bend = np.linspace(-np.pi / 2, np.pi / 2, 9)[1:-1]
    flat = np.linspace(0, 1, 31)
    profile_x = np.r_[flat, 1 + gap / 2 * np.cos(bend), flat[::-1]]
    profile_z = np.r_[np.zeros(31), gap / 2 * (1 + np.sin(bend)), np.full(31, gap)]
    x, y = np.meshgrid(profile_x, np.linspace(0, 1, 25))
    write_sheet(
        "folded_sheet.obj",
        f"A sheet folded back on itself, with a gap of {gap}.",
        x,
        y,
        np.broadcast_to(profile_z, x.shape),
    )


if __name__ == "__main__":
    main()
