"""Two unit cubes side by side along y, which each mesh format's tests write in their own way."""

import numpy as np
import pytest

from coupling import read_mesh
from precursor.errors import InputError

# x runs fastest, then y, then z. Everything below is rows of this table.
POINTS = np.array([(x, y, z) for z in (0, 1) for y in (0, 1, 2) for x in (0, 1)], dtype=float)
CUBES = np.array([[0, 1, 3, 2, 6, 7, 9, 8], [2, 3, 5, 4, 8, 9, 11, 10]])
INLET = np.array([[0, 6, 8, 2], [2, 8, 10, 4]])  # x = 0
OUTLET = INLET + 1
MIDDLE = np.array([[2, 3, 9, 8]])
WALLS = np.array([[0, 1, 7, 6], [4, 5, 11, 10], [0, 1, 3, 2], [2, 3, 5, 4], [6, 7, 9, 8], [8, 9, 11, 10]])
SIDES = {"xmin": 2, "xmax": 2, "ymin": 1, "ymax": 1, "zmin": 2, "zmax": 2}
FROM_ONE = np.arange(1, 13)
LABELS = 100 - 3 * np.arange(12)  # node numbers with gaps, in descending order

CUBE_CORNERS = np.array([(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)])


def cube_nodes(between):
    """A high-order cube's points: its corners, then the middle of each group of corners, which count from 1."""
    middles = [CUBE_CORNERS[[int(corner) - 1 for corner in word]].mean(axis=0) for word in between.split()]
    return np.vstack([CUBE_CORNERS, middles])


def lines(rows, separator=" ", form="{}"):
    return "".join(separator.join(form.format(value) for value in row) + "\n" for row in rows)


def read(folder, content, name="mesh", encoding="utf-8", newline="\n"):
    """Save bytes or text, and read it as a mesh."""
    (folder / name).write_bytes(
        content.replace("\n", newline).encode(encoding) if isinstance(content, str) else content
    )
    return read_mesh(folder / name)


def face_counts(mesh):
    return {name: len(boundary.faces) for name, boundary in mesh.boundaries.items()}


def check_cubes(mesh, node_ids=FROM_ONE, inlet="inlet"):
    """The inlet and the volume have the right points under the right numbers."""
    for part, rows in ((mesh.boundaries[inlet], np.unique(INLET)), (mesh.volume, np.arange(12))):
        found = dict(zip(part.node_ids.tolist(), part.points.tolist(), strict=True))
        assert found == dict(zip(node_ids[rows].tolist(), POINTS[rows].tolist(), strict=True))
    assert sorted(mesh.boundaries[inlet].face_centres.tolist()) == [[0, 0.5, 0.5], [0, 1.5, 0.5]]
    assert mesh.boundaries[inlet].area == pytest.approx(2)


def check_cube_sides(mesh, nodes_per_side):
    assert list(mesh.boundaries) == list(SIDES)
    for side in mesh.boundaries.values():
        assert (len(side.points), side.area) == (nodes_per_side, pytest.approx(4))


def check_refused_when_cut(path, shares=(0.3, 0.5, 0.7)):
    content = path.read_bytes()
    for share in shares:
        cut = path.with_name(f"cut_{share}")
        cut.write_bytes(content[: int(share * len(content))])
        with pytest.raises(InputError, match="cut short"):
            read_mesh(cut)
