"""Formats of numbered nodes and elements: Gmsh's rarer forms, STL, UNV, Nastran, OBJ, Kratos and meshio's."""

import gzip

import meshio
import numpy as np
import pytest
from inflow_samples import FLOOR, HEXAHEDRON, INLET_AREA, INLET_QUAD, INLET_TRIANGLE, NODES, PRISM
from two_cubes import read

from coupling import read_mesh
from precursor.errors import InputError

INLET = [INLET_QUAD[:3], (*INLET_QUAD[2:], INLET_QUAD[0]), INLET_TRIANGLE]
# A quadratic tetrahedron. The node on the edge from corner 1 to corner 2 is number 12.
TETRAHEDRON = {1: (0, 0, 0), 2: (2, 0, 0), 3: (0, 4, 0), 4: (0, 0, 6)}
TETRAHEDRON |= {10 * a + b: tuple(np.add(TETRAHEDRON[a], TETRAHEDRON[b]) / 2) for b in (2, 3, 4) for a in range(1, b)}


def line(*values):
    return " ".join(map(str, values)) + "\n"


def assert_is_the_inlet(inlet):
    assert inlet.area == pytest.approx(INLET_AREA)
    assert inlet.node_ids.tolist() == sorted({*INLET_QUAD, *INLET_TRIANGLE})
    np.testing.assert_allclose(inlet.points, [NODES[node] for node in inlet.node_ids], atol=1e-12)


def gmsh_2(nodes, elements, section="Nodes", names=""):
    """`elements` are (type, group, nodes)."""
    return (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n{names}\n$EndPhysicalNames\n"
        f"${section}\n{len(nodes)}\n{''.join(line(tag, *point) for tag, point in nodes.items())}$End{section}\n"
        f"$Elements\n{len(elements)}\n"
        + "".join(line(9, kind, 2, group, 1, *members) for kind, group, members in elements)
        + "$EndElements\n"
    )


def unv(nodes, elements, groups=()):
    """`elements` are (type, nodes), and `groups` (name, kind of member, labels)."""
    datasets = {
        2411: [line(tag, 1, 1, 11) + line(*(f"{x:E}".replace("E", "D") for x in xyz)) for tag, xyz in nodes.items()],
        2412: [
            line(label, kind, 2, 1, 7, len(members)) + "0 1 1\n" * (kind == 11) + line(*members)
            for label, (kind, members) in enumerate(elements, start=1)
        ],
        2467: [line(1, *[0] * 6, 2) + line(name) + line(kind, a, 0, 0, kind, b, 0, 0) for name, kind, (a, b) in groups],
    }
    return "".join(f"    -1\n  {number}\n{''.join(records)}    -1\n" for number, records in datasets.items())


def nastran(cards, form="small"):
    count = 4 if form == "large" else 8
    text = "$ a comment\nBEGIN BULK\n"
    for name, *fields in cards:
        for start in range(0, len(fields), count):
            first = (name + "*" * (form == "large")) if not start else "*" if form == "large" else "+"
            cells = [str(field) for field in fields[start : start + count]]
            fixed = first.ljust(8) + "".join(cell.rjust(64 // count) for cell in cells)
            text += (",".join([first, *cells]) if form == "free" else fixed) + "\n"
    return text + "ENDDATA\n"


def kratos(nodes, sections):
    return f"Begin Nodes\n{''.join(line(tag, *point) for tag, point in nodes.items())}End Nodes\n{sections}"


GRIDS = [("GRID", tag, "", *(f"{10 * x}.-1" for x in point)) for tag, point in NODES.items()]
SHELLS = [("CQUAD4", 1, 7, *INLET_QUAD, "0."), ("CTRIA3", 2, 7, *INLET_TRIANGLE), ("CQUAD4", 3, 8, *FLOOR)]
SOLIDS = [("CHEXA", 4, 1, *HEXAHEDRON), ("CPENTA", 5, 1, *PRISM)]
NAMED_INLETS = {
    "Gmsh 2.2 with parametric nodes": gmsh_2(
        {tag: (*point, tag % 4, 1, *[0.5] * (tag % 4 % 3)) for tag, point in NODES.items()},
        [(3, 1, INLET_QUAD), (5, 0, HEXAHEDRON), (2, 1, INLET_TRIANGLE), (6, 0, PRISM)],
        "ParametricNodes",
        '2 1 "inlet"',
    ),
    "Gmsh 4.0": '$MeshFormat\n4 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 1 "inlet"\n$EndPhysicalNames\n'
    "$Entities\n1 0 1 0\n1 0 0 0 0 0 0 0\n5 0 0 0 0 0 0 1 1 0\n$EndEntities\n"
    f"$Nodes\n1 10\n1 3 0 10\n{''.join(line(tag, *point) for tag, point in NODES.items())}$EndNodes\n$Elements\n4 4\n"
    f"5 2 3 1\n{line(1, *INLET_QUAD)}5 2 2 1\n{line(2, *INLET_TRIANGLE)}"
    f"1 3 5 1\n{line(3, *HEXAHEDRON)}1 3 6 1\n{line(4, *PRISM)}$EndElements\n",
    "UNV": unv(
        NODES,
        [(11, FLOOR[:2]), (44, INLET_QUAD), (94, FLOOR), (41, INLET_TRIANGLE), (115, HEXAHEDRON), (112, PRISM)],
        [("inlet", 8, (2, 4)), ("air", 8, (5, 6)), ("probes", 7, (12, 88))],
    ),
    "Kratos": kratos(
        NODES,
        f"Begin Elements Element3D8N// air\n{line(1, 0, *HEXAHEDRON)}End Elements\n"
        f"Begin Elements Element3D6N\n{line(2, 0, *PRISM)}End Elements\n"
        f"Begin Conditions Wall3D4N\n{line(1, 0, *INLET_QUAD)}{line(2, 0, *FLOOR)}End Conditions\n"
        f"Begin Conditions Wall3D3N\n{line(3, 0, *INLET_TRIANGLE)}End Conditions\n"
        "Begin SubModelPart inlet\n Begin SubModelPartConditions\n1\n3\n End SubModelPartConditions\n"
        "End SubModelPart\n",
    ),
    "FLAC3D": "".join(line("G", tag, *point) for tag, point in NODES.items())
    + line("Z B8 1", *np.take(HEXAHEDRON, [0, 1, 3, 4, 2, 7, 5, 6]))
    + line("Z W6 2", *np.take(PRISM, [0, 1, 3, 2, 4, 5]))
    + f"{line('F Q4 1', *FLOOR)}{line('F Q4 2', *INLET_QUAD)}{line('F T3 3', *INLET_TRIANGLE)}"
    + 'FGROUP "inlet" SLOT 1\n 2 3\n',
    **{f"Nastran, {form}": nastran(GRIDS + SHELLS + SOLIDS, form) for form in ("small", "large", "free")},
}


@pytest.mark.parametrize("form", NAMED_INLETS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["plain", "Windows", "gzip"],
)
def test_a_named_inlet_and_the_volume_keep_their_node_numbers(tmp_path, form, save):
    mesh = read(tmp_path, save(NAMED_INLETS[form]))
    assert_is_the_inlet(mesh.boundaries["PID 7" if form.startswith("Nastran") else "inlet"])
    assert mesh.volume.node_ids.tolist() == sorted(NODES)


@pytest.mark.parametrize("form", [form for form in NAMED_INLETS if form != "FLAC3D"])
@pytest.mark.parametrize("kept", [0.3, 0.6, 0.9])
def test_a_truncated_file_is_refused(tmp_path, form, kept):
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, NAMED_INLETS[form][: int(kept * len(NAMED_INLETS[form]))])


@pytest.mark.parametrize(
    "content",
    [
        gmsh_2(TETRAHEDRON, [(11, group, (1, 2, 3, 4, 12, 23, 13, 14, 34, 24)) for group in (1, 2)]),
        unv(TETRAHEDRON, [(118, (1, 12, 2, 23, 3, 13, 14, 24, 34, 4))]),
        nastran(
            [("GRID", tag, 0, *point) for tag, point in TETRAHEDRON.items()]
            + [("CTETRA", 1, 1, 1, 2, 3, 4, 12, "", 13, 14, 24, 34)]
        ),
    ],
    ids=["Gmsh, in two groups", "UNV", "Nastran, with a node left out"],
)
def test_the_sides_of_an_unnamed_high_order_mesh_keep_their_nodes(tmp_path, content):
    sides = read(tmp_path, content).boundaries
    assert (sides["xmin"].node_ids.tolist(), sides["xmin"].area) == ([1, 3, 4, 13, 14, 34], 12)
    assert sides["ymin"].node_ids.tolist() == [1, 2, 4, 12, 14, 24]


def test_a_hexahedron_collapsed_to_a_prism_hides_the_faces_that_it_shares(tmp_path):
    nodes = {3 * level + corner + 1: (corner == 1, corner == 2, level) for level in range(3) for corner in range(3)}
    nodes = {tag: tuple(map(int, point)) for tag, point in nodes.items()}
    mesh = read(tmp_path, gmsh_2(nodes, [(5, 0, (1, 2, 3, 3, 4, 5, 6, 6)), (6, 0, (4, 5, 6, 7, 8, 9))]))
    assert sum(len(side.faces) for side in mesh.boundaries.values()) == 8


def test_a_unv_group_of_nodes_is_a_list_of_points(tmp_path):
    boundaries = read(tmp_path, NAMED_INLETS["UNV"]).boundaries
    assert (list(boundaries), boundaries["probes"].node_ids.tolist()) == (["inlet", "probes"], [12, 88])


def test_nastran_follows_includes_and_coordinate_systems(tmp_path):
    # The cylinder's axis is the basic x axis, and its angle counts from y. The second system is the first, moved up.
    systems = [("CORD2R", 1, "", 0, 0, 4, 0, 0, 5, 1, 0, 4), ("CORD2C", 2, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0)]
    grids = [
        ("GRID", tag, "", np.hypot(y, z - 4), np.degrees(np.arctan2(z - 4, y)), x) for tag, (x, y, z) in NODES.items()
    ]
    (tmp_path / "grids.inc").write_text(nastran([*systems, ("GRDSET", "", 2), *grids], "free"))
    deck = nastran(SHELLS).replace("BULK\n", "BULK\nINCLUDE 'grids.inc'\n")
    assert_is_the_inlet(read(tmp_path, deck).boundaries["PID 7"])
    (tmp_path / "grids.inc").write_text("INCLUDE 'mesh'\n")
    with pytest.raises(InputError, match="form a loop"):
        read(tmp_path, deck)


def test_stl_solids_keep_their_names_and_share_equal_points(tmp_path):
    def solid(name, triangles):
        loops = ("".join(line("  VERTEX", *NODES[node]) for node in triangle) for triangle in triangles)
        facets = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
        return f"solid {name}\n{facets}endsolid\n"

    text = solid("solid inlet", INLET[:2]) + solid("", [FLOOR[:3]]) + solid("solid inlet", INLET[2:])
    boundaries = read(tmp_path, gzip.compress(text.replace("VERTEX 0", "vertex -0", 1).encode())).boundaries
    assert list(boundaries) == ["solid inlet", "mesh"]
    assert (boundaries["solid inlet"].node_ids.tolist(), boundaries["solid inlet"].area) == (
        [0, 1, 2, 3, 6],
        INLET_AREA,
    )
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, text[:-40])


@pytest.mark.parametrize("header", [b"", b"solid inlet\nfacet"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_binary_stl_is_told_by_its_length(tmp_path, header, pack):
    facets = [np.array([(0, 0, 0), *map(NODES.get, triangle)], "<f4").tobytes() + b"\0\0" for triangle in INLET]
    content = header.ljust(80) + (3).to_bytes(4, "little") + b"".join(facets)
    (inlet,) = read(tmp_path, pack(content)).select()
    assert (len(inlet.points), inlet.area) == (5, INLET_AREA)
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, pack(content[:-9]), "mesh.stl")


def test_obj_groups_and_relative_indices(tmp_path):
    text = "v 0 0 0\nv 2 0 0\nv 2 3 0\nv 0 3 0\ng inlet\nf 1/1/1 2//1 3 4\nv 0 0 1\ng wall\nf -1 1 2\n"
    inlet, wall = read(tmp_path, text).boundaries.values()
    assert (inlet.name, inlet.area, wall.name, wall.node_ids.tolist()) == ("inlet", 6, "wall", [1, 2, 5])


def write_with_meshio(path, tag=None, volume=True):
    """A tetrahedron whose face at x = 0 has the tag 5."""
    cells = [("triangle", np.array([[0, 2, 3], [0, 1, 2]], "i4")), ("tetra", np.array([[0, 1, 2, 3]]))]
    cells = cells if tag else cells[1:] if volume else cells[:1]
    data = {tag: [np.array([5, 6]), np.array([1])]} if tag else {}
    meshio.write_points_cells(path, np.array(list(TETRAHEDRON.values())[:4], dtype=float), cells, cell_data=data)
    return path


@pytest.mark.parametrize(
    ("suffix", "tag", "name", "first"),
    [
        ("mesh", "medit:ref", "5", 1),
        ("meshb", "medit:ref", "5", 1),
        ("vol", "netgen:index", "cd1_5", 1),
        ("avs", "avsucd:material", "5", 1),
        ("xdmf", "markers", "5", 0),
        ("tec", None, "xmin", 1),
        ("post", None, "xmin", 1),
        ("ugrid", None, "xmin", 1),
        ("node", None, "xmin", 0),
    ],
)
def test_meshio_formats_keep_their_tags(tmp_path, suffix, tag, name, first):
    path = tmp_path / f"a.{suffix}"
    if suffix == "ugrid":
        path.write_text("4 0 0 1 0 0 0\n0 0 0 2 0 0 0 4 0 0 0 6\n1 2 3 4\n")
    mesh = read_mesh(path if path.exists() else write_with_meshio(path, tag))
    assert (mesh.boundaries[name].area, (mesh.boundaries[name].node_ids - first).tolist()) == (12, [0, 2, 3])
    assert len(mesh.volume.points) == 4


def test_netgen_tags_that_share_a_name_are_one_boundary(tmp_path):
    text = write_with_meshio(tmp_path / "a.vol", "netgen:index").read_text()
    assert read(tmp_path, text.replace("cd1_5", "inlet").replace("cd1_6", "inlet")).boundaries["inlet"].area == 16


@pytest.mark.parametrize("suffix", ["mesh", "tec", "ply", "off", "node", "xdmf"])
@pytest.mark.parametrize("kept", [0.3, 0.7])
def test_meshio_neither_waits_nor_exits_nor_prints_on_a_truncated_file(tmp_path, suffix, kept, capfd):
    path = write_with_meshio(tmp_path / f"a.{suffix}", volume=suffix not in ("ply", "off"))
    assert read_mesh(path).boundaries
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    capfd.readouterr()
    with pytest.raises(InputError):
        read_mesh(path)
    assert capfd.readouterr() == ("", "")


FLAT = {1: (0, 0, 0), 2: (2, 0, 0), 3: (0, 4, 0)}


def test_a_flat_surface_called_inlet_is_no_two_dimensional_mesh(tmp_path):
    assert read(tmp_path, gmsh_2(FLAT, [(2, 1, FLAT)], names='2 1 "Inlet"')).boundaries["Inlet"].area == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gmsh_2(FLAT, [(2, 0, FLAT)]), "2-D mesh.*Extrude"),
        (gmsh_2(FLAT, [(2, 2, FLAT), (1, 1, (1, 2))], names='1 1 "inlet"'), "2-D mesh"),
        (unv(FLAT, [(41, FLAT)]), "2-D mesh"),
        (kratos(FLAT, "Begin Elements Element2D3N\n1 0 1 2 3\nEnd Elements\n"), "2-D mesh"),
        ("MeshVersionFormatted 2\nDimension 2\nVertices\n3\n0 0 1 1 0 1 0 1 1\nTriangles\n1\n1 2 3 0\n", "2-D mesh"),
        (gmsh_2(NODES, [(2, 0, (70, 12, 13))]), "node 13 is used but does not exist"),
        (nastran([*GRIDS, GRIDS[0], *SHELLS]), "two nodes with the number 70"),
        (nastran([("GRID", 1, 9, 0, 0, 0), *GRIDS, *SHELLS]), "coordinate system 9"),
        ('VARIABLES = "X"\nZONE N=1\nZONE N=2\n', "several Tecplot zones"),
        ("ISO-10303-21;\nHEADER;\n", "CAD geometry.*Gmsh"),
        ("$NOD\n1\n", "format 1.*-format msh41"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_cannot_be_read_is_named_with_the_way_out(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
