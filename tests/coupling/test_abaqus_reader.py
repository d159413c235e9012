import numpy as np
import pytest
from two_cubes import (
    CUBES,
    INLET,
    LABELS,
    POINTS,
    SIDES,
    check_cube_sides,
    check_cubes,
    cube_nodes,
    face_counts,
    lines,
    read,
)

from coupling import read_mesh
from precursor.errors import InputError


def numbered(labels, rows):
    return lines(([label, *row] for label, row in zip(labels, rows, strict=True)), ", ")


NODES = numbered(LABELS, POINTS)
MESH = f"*Node\n{NODES}*Element, type=FC3D8, elset=fluid\n{numbered([10, 20], LABELS[CUBES])}"
SURFACE = "*Surface, name=inlet\nFLUID, s6\n"


@pytest.mark.parametrize("options", [{}, {"newline": "\r\n", "encoding": "utf-8-sig"}])
def test_surfaces_shells_and_node_sets_are_boundaries(tmp_path, options):
    text = f"""** {"a long comment " * 600}
{MESH}*ELEMENT, TYPE=S4R,
  ELSET="Outer sheet"
{numbered([31, 32], LABELS[INLET])}*element,type=B31,elset=beam
40, 100, 97
*Elset, elset=_picked, internal, generate
10, 1000000000, 10
*SURFACE, TYPE=ELEMENT, NAME=inlet
10, S6
** the other cube
20, S6
*Surface, name=free
10,
*Surface, name=sheet
"outer SHEET", SPOS
31, SNEG
*Nset, nset=range, generate
70, 100, 6
*Nset, nset=listed
100, 94, 88,
range
*Nset, nset=of shells, elset="Outer sheet"
*Surface, type=node, name=probes
100, 1.
67
*Node Output
U
"""
    mesh = read(tmp_path, text, **options)
    same = ("inlet", "sheet", "Outer sheet", "range", "listed", "of shells")
    assert face_counts(mesh) == dict.fromkeys(same, 2) | {"free": 5, "probes": 0}
    for name in same:
        check_cubes(mesh, LABELS, name)


def test_a_mesh_without_named_faces_offers_its_sides(tmp_path):
    assert face_counts(read(tmp_path, MESH)) == SIDES


def test_a_union_of_surfaces(tmp_path):
    text = f"""{MESH}*Surface, name=inlet, combine=UNION
left, Right
left
*Surface, name=left
10, S6
*Surface, name=right
20, S6
*Surface, name=first, type=node
100
*Surface, name=last, type=node
67
*Surface, name=probes, combine=union
first, last
"""
    mesh = read(tmp_path, text)
    check_cubes(mesh, LABELS)
    assert mesh.boundaries["probes"].node_ids.tolist() == [67, 100]
    assert not mesh.omitted


@pytest.mark.parametrize(
    ("definition", "reason"),
    [
        (", combine=difference\nwall, wall", "COMBINE=DIFFERENCE"),
        (", combine=intersection\nwall, wall", "COMBINE=INTERSECTION"),
        (", combine=union\nwall, absent", "union of wall, absent"),
        (", combine=union\nwall, box\n*Surface, name=box, crop\nwall", "union of wall, box"),
        (", crop\nwall\n0, 0, 0, 1, 1, 1", "cropped"),
        (", type=cylinder\nSTART, 0, 0\nLINE, 1, 0", "analytical.*TYPE=CYLINDER"),
        ("\n10, E1", "only edges"),
    ],
)
def test_a_surface_that_is_not_read_says_why(tmp_path, definition, reason):
    mesh = read(tmp_path, f"{MESH}*Surface, name=wall\nfluid, S1\n*Surface, name=inlet{definition}\n")
    assert face_counts(mesh) == {"wall": 2}
    for names in (["inlet"], []):
        with pytest.raises(InputError, match=f"'inlet' cannot be used.*{reason}.*Define it"):
            mesh.select(names)


def hexahedra(rows):
    return f"*Node\n{NODES}*Element, type=C3D8, elset=fluid\n{numbered(range(1, len(rows) + 1), LABELS[rows])}"


def test_hexahedra_that_are_collapsed_to_prisms(tmp_path):
    text = hexahedra(np.vstack([CUBES[:, [0, 1, 2, 2, 4, 5, 6, 6]], CUBES[:, [0, 2, 3, 3, 4, 6, 7, 7]]]))
    assert face_counts(read(tmp_path, text)) == SIDES | {"zmin": 4, "zmax": 4}
    mesh = read(tmp_path, text + "*Surface, name=inlet\n3, S6\n4, S6\nfluid, S5\n")  # S5 is an edge
    check_cubes(mesh, LABELS)


def test_hexahedra_without_thickness(tmp_path):
    layer = np.hstack([INLET, INLET])
    assert face_counts(read(tmp_path, hexahedra(np.vstack([CUBES, layer])))) == SIDES
    assert face_counts(read(tmp_path, hexahedra(layer))) == {"xmin": 2}
    line = hexahedra(np.repeat([[0, 1]], 4, axis=1))
    assert face_counts(read(tmp_path, line + "*Nset, nset=ends\n100, 97\n")) == {"ends": 0}


def test_instances_are_moved_and_then_turned(tmp_path):
    text = f"""*Heading
*Part, name=Box
{MESH}{SURFACE}*End Part
*Assembly, name=Assembly
*Instance, name=A, part=Box
*End Instance
*Instance, name=B, part=box
10., 0., 0.
10., 1., 0., 10., 1., 5., 90.
*End Instance
*Node
100, 7., 7., 7.
*Elset, elset=_first, internal, instance=B
10,
*Surface, name=both
_first, S6
A.20, S6
*End Assembly
"""
    mesh = read(tmp_path, text)
    assert face_counts(mesh) == {"A.inlet": 2, "B.inlet": 2, "both": 2}
    plain, turned, both = mesh.boundaries.values()
    np.testing.assert_array_equal(turned.node_ids, plain.node_ids)
    np.testing.assert_allclose(turned.points, [(11 - y, 1, z) for _, y, z in plain.points], atol=1e-14)
    np.testing.assert_allclose(both.face_centres, [(0, 1.5, 0.5), (10.5, 1, 0.5)])
    assert len(mesh.volume.points) == 24


def test_a_local_system_and_short_lines(tmp_path):
    text = "*SYSTEM\n1,2,3, 1,5,3\n*NODE\n1\n2, 1.D0\n3,,1.\n4,,,1\n*ELEMENT,TYPE=F3D4\n1,1,2,3,4\n"
    assert read(tmp_path, text).volume.points.tolist() == [[1, 2, 3], [1, 3, 3], [0, 2, 3], [1, 2, 4]]


def test_high_order_elements_run_over_several_lines(tmp_path):
    nodes = numbered(range(1, 21), cube_nodes("12 23 34 41 56 67 78 85 15 26 37 48"))
    element = f"1, {lines([range(1, 16)], ', ').strip()},\n16, 17, 18, 19, 20\n"
    check_cube_sides(read(tmp_path, f"*NODE\n{nodes}*ELEMENT, TYPE=C3D20R\n{element}"), 8)


@pytest.mark.parametrize(
    "faces", ["123 124 234 134", "1234 125 235 345 145", "123 456 1245 2356 1346", "1234 5678 1256 2367 3478 1458"]
)
def test_faces_are_numbered_as_abaqus_does(tmp_path, faces):
    size = int(max(faces))
    text = f"*NODE\n{numbered(range(1, 13), POINTS)}*ELEMENT,TYPE=C3D{size}\n{numbered([1], [range(1, size + 1)])}"
    text += "".join(f"*SURFACE,NAME=face{face}\n1,S{face}\n" for face in range(1, len(faces.split()) + 1))
    assert ["".join(map(str, face.node_ids)) for face in read(tmp_path, text).boundaries.values()] == faces.split()


def test_includes_may_nest_and_hold_only_data(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/nodes.txt").write_text(NODES)
    (tmp_path / "parts/box.inp").write_text(MESH.replace(NODES, "*include, input=nodes.txt\n"))
    check_cubes(read(tmp_path, f"*INCLUDE, INPUT=parts\\box.inp\n{SURFACE}"), LABELS)


def test_includes_have_a_depth_limit(tmp_path):
    for depth in range(20):
        (tmp_path / f"{depth}").write_text(f"*INCLUDE, INPUT={depth + 1}\n")
    with pytest.raises(InputError, match="16 deep"):
        read_mesh(tmp_path / "0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*INCLUDE, INPUT=mesh\n", "loop"),
        ("*INCLUDE, INPUT=absent.inp\n", "'absent.inp', which is not there"),
        ("*HEADING\n", "without nodes"),
        (MESH[:-10], "cut short"),
        (MESH.replace("FC3D8", "C3D64"), "unknown type C3D64"),
        (MESH + "*NGEN\n1, 9\n", r"\*NGEN.*Abaqus/CAE"),
        (MESH + "*Surface, name=inlet\nsolid, S1\n", "set 'solid'"),
        (MESH + "*Surface, name=inlet\n11, S1\n", "elements that do not exist"),
        ("*NODE\n1, 0, 0\n2, 1, 0\n3, 0, 1\n*ELEMENT, TYPE=CPS3\n1, 1, 2, 3\n", "2-D"),
    ],
    ids=["loop", "absent", "no nodes", "cut", "type", "generator", "set", "element", "2-D"],
)
def test_bad_meshes_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
