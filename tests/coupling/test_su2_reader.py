import numpy as np
import pytest
from two_cubes import CUBES, INLET, POINTS, SIDES, check_cubes, check_refused_when_cut, face_counts, lines, read

from precursor.errors import InputError


def zone(points=POINTS, indexed=False, named=True):
    def table(rows):
        return lines(([*row, index] if indexed else row for index, row in enumerate(rows)), "\t")

    text = f"% NDIME= 2\nNDIME= 3\nNELEM= 2\n{table([12, *cube] for cube in CUBES)}NPOIN=12 12\n%\n{table(points)}"
    if not named:
        return text + "NMARK= 0\n"
    inlet = f"MARKER_TAG= inlet\nMARKER_ELEMS= 2\n{table([9, *face] for face in INLET)}"
    return text + f"NMARK= 2\n{inlet}MARKER_TAG = side wall % mixed\nMARKER_ELEMS= 2\n5 0 1 7\n\n9 4 5 11 10\n"


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("options", [{}, {"newline": "\r\n", "encoding": "utf-8-sig"}])
def test_markers_keep_their_names(tmp_path, indexed, options):
    mesh = read(tmp_path, zone(indexed=indexed) + "FFD_NBOX= 1\nFFD_CORNER_POINTS= 1\n0.5 0 0\n", **options)
    assert face_counts(mesh) == {"inlet": 2, "side wall": 2}
    check_cubes(mesh, np.arange(12))


def test_each_zone_numbers_its_own_nodes(tmp_path):
    mesh = read(tmp_path, f"NDIME= 3\nNZONE= 2\nIZONE= 1\n{zone()}IZONE= 2\n{zone(POINTS + 5)}")
    first, second = mesh.select(["inlet", "inlet_2"])
    np.testing.assert_array_equal(second.points, first.points + 5)
    np.testing.assert_array_equal(second.node_ids, first.node_ids)
    assert len(mesh.volume.points) == 24
    check_refused_when_cut(tmp_path / "mesh", (0.3, 0.5, 0.7, 0.9))


def test_a_mesh_without_markers_offers_its_sides(tmp_path):
    assert face_counts(read(tmp_path, zone(named=False))) == SIDES


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NDIME= 3", "NDIME= 2", "2-D"),
        ("NPOIN=12", "NPOIN=1000000000", "but 12 lines follow"),
        ("5 0 1 7", "5 0 1 12", "nodes that do not exist"),
        ("5 0 1 7", "205 0 1 7", "type 205.*linear"),
    ],
)
def test_bad_meshes_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, zone().replace(old, new))
