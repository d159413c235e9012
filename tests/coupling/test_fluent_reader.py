import gzip

import h5py
import numpy as np
import pytest
from two_cubes import (
    INLET,
    MIDDLE,
    OUTLET,
    POINTS,
    WALLS,
    check_cubes,
    check_refused_when_cut,
    face_counts,
    lines,
    read,
)

from coupling import read_mesh
from precursor.errors import InputError

PENTAGON = [1, 3, 5, 11, 7]
# Number, type, name and faces. The outlet's first face is a parent that the other two have replaced.
ZONES = [
    (2, 2, "interior-fluid", MIDDLE.tolist()),
    (16, 10, "inlet", INLET.tolist()),
    (10, 5, "outlet", [[1, 5, 11, 7], *OUTLET.tolist()]),
    (11, 3, "walls", [*WALLS.tolist(), [0, 1, 7], PENTAGON]),
    (12, 31, "parents", [[0, 4, 10, 6]]),
]
COUNTS = {"inlet": 2, "outlet": 2, "walls": 8}


def fluent(base=0, order="<", points=POINTS):
    def section(index, header, rows, dtype, form):
        if not base:
            return f"({index} ({header})(\n{lines(rows, form=form)}))\n".encode()
        data = np.concatenate(rows).astype(order + dtype).tobytes()
        return f"({base + index} ({header})\n(".encode() + data + b"\n)End of Binary Section %d)\n" % (base + index)

    real, dimension = "f4" if base == 2000 else "f8", points.shape[1]
    content = b'(0 "Grid (two cubes):")\n(2 %d)\n(37 (\n(table ((10 (1 2 3 4)))))\n(10 (0 1 c 0))\n' % dimension
    content += section(10, f"7 b c 2 {dimension}", points[10:], real, "{}")
    content += section(10, f"1 1 a 1 {dimension}", points[:10], real, "{}")
    content += b"(12 (3 1 2 1 4))\n(13 (0 1 f 0))\n"
    first = 1
    for number, zone_type, name, faces in ZONES:
        shape = {"walls": 5, "outlet": 0}.get(name, 4)
        # The cell 0x29 is a closing bracket in binary.
        rows = [[*([] if shape == 4 else [len(face)]), *np.add(face, 1), 0x29, 0] for face in faces]
        header = f"{number:x} {first:x} {first + len(faces) - 1:x} {zone_type:x} {shape}"
        content += section(13, header, rows, "i4", "{:x}")
        first += len(faces)
    content += section(59, "4 4 a a", [[2, 5, 6]], "i4", "{:x}")
    return content + b"".join(f"(39 ({zone[0]} any {zone[2]} 1)(\n(a . 1)))\n".encode() for zone in ZONES)


@pytest.mark.parametrize(
    "content",
    [
        fluent(),
        b"\xef\xbb\xbf" + fluent().replace(b"\n", b"\r\n"),
        fluent(2000),
        fluent(3000, ">"),
        gzip.compress(fluent(3000)),
    ],
    ids=["text", "windows", "single", "big-endian", "gzip"],
)
def test_face_zones_are_boundaries_less_interior_and_parent_faces(tmp_path, content):
    mesh = read(tmp_path, content)
    assert face_counts(mesh) == COUNTS
    assert mesh.boundaries["outlet"].area == pytest.approx(2)
    assert mesh.boundaries["walls"].faces.sizes[-2:].tolist() == [3, 5]
    check_cubes(mesh)
    check_refused_when_cut(tmp_path / "mesh")


def test_a_zone_without_a_name_goes_by_its_decimal_number(tmp_path):
    check_cubes(read(tmp_path, fluent().partition(b"(39")[0]), inlet="zone-16")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (fluent(points=POINTS[:, :2]), "2-D"),
        (fluent(3000).replace(b"(1 1 a 1", b"(1 1 3b9aca00 1"), "1000000000 nodes"),
        (fluent().replace(b"(10 2 3 a", b"(10 2 3b9aca01 a"), "2 of 1000000000 faces"),
        (fluent().replace(b"1 7 9 3 29", b"1 7 9 d 29"), "node 13 is used but does not exist"),
        (fluent().replace(b"1 7 9 3 29", b"1 7 9 g 29"), "hexadecimal"),
    ],
    ids=["2-D", "nodes", "faces", "missing node", "letter"],
)
def test_bad_meshes_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def fluent_hdf5(path, points=POINTS):
    def span(part, first, last):
        part.attrs.update(minId=np.array([first], "u8"), maxId=np.array([last], "u8"))
        return part

    faces = [face for zone in ZONES for face in zone[3]]
    lasts = np.cumsum([len(zone[3]) for zone in ZONES], dtype="u8")
    with h5py.File(path, "w") as file:
        mesh = file.create_group("meshes/1")
        mesh.attrs["cellCount"] = [2]
        span(mesh.create_dataset("nodes/coords/2", data=points[:5]), 1, 5)
        span(mesh.create_dataset("nodes/coords/10", data=points[5:]), 6, 12)
        span(mesh.create_group("faces/tree/1"), 4, 4)
        for key, first, last in (("1", 1, 2), ("2", 3, len(faces))):  # the inlet is split between the two
            part = span(mesh.create_group(f"faces/nodes/{key}"), first, last)
            part["nnodes"] = np.array([len(face) for face in faces[first - 1 : last]], "i2")
            part["nodes"] = np.concatenate(faces[first - 1 : last]).astype("u4") + 1
        topology = mesh.create_group("faces/zoneTopology")
        topology["name"] = np.array([";".join(zone[2] for zone in ZONES)], "S")
        topology["zoneType"] = [zone[1] for zone in ZONES]
        topology["minId"], topology["maxId"] = np.array([0, *lasts[:-1]], "u8") + 1, lasts
    return path


def test_the_hdf5_form_reads_the_same(tmp_path):
    mesh = read_mesh(fluent_hdf5(tmp_path / "mesh"))
    assert face_counts(mesh) == COUNTS
    check_cubes(mesh)
    check_refused_when_cut(tmp_path / "mesh")
    with pytest.raises(InputError, match="2-D"):
        read_mesh(fluent_hdf5(tmp_path / "flat", POINTS[:, :2]))
