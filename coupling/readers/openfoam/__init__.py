"""An OpenFOAM polyMesh: ASCII or binary, gzipped or not. Patches are the boundaries."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from coupling.mesh import Boundary, Mesh, Volume
from coupling.readers.openfoam.centres import centroids
from coupling.readers.openfoam.files import HEADER, File, read_faces, read_patches, read_points
from coupling.readers.shared.content import damage_reported
from precursor.records import InputError

DESCRIPTION = "an OpenFOAM case or polyMesh folder"


def recognises(path: Path, head: bytes) -> bool:
    return path.is_dir() or path.suffix.lower() in (".foam", ".openfoam") or bool(HEADER.search(head))


def read(path: Path) -> Mesh:
    folder = _find_poly_mesh(path if path.is_dir() else path.parent)
    points = read_points(File(folder, "points"))
    faces = read_faces(File(folder, "faces"))
    boundaries = []
    for name, entries in read_patches(File(folder, "boundary")).items():
        start = int(entries["startFace"])
        end = start + int(entries["nFaces"])
        if end > len(faces):
            raise ValueError(f"patch '{name}' uses faces that do not exist")
        boundaries.append(Boundary.cut_from(name, faces.between(start, end), points))

    @cache
    def cell_centres() -> np.ndarray:
        with damage_reported(folder):
            return centroids(points, faces, File(folder, "owner").labels(), File(folder, "neighbour").labels())

    return Mesh.of(boundaries, replace(Volume.of_cells([faces.nodes], points), cell_centres=cell_centres))


def _find_poly_mesh(folder: Path) -> Path:
    for candidate in (folder / "constant" / "polyMesh", folder / "polyMesh", folder):
        if any((candidate / name).is_file() for name in ("faces", "faces.gz", "boundary", "boundary.gz")):
            return candidate
    regions = sorted(folder.glob("constant/*/polyMesh"))
    if regions:
        raise InputError(f"'{folder}' has several regions. Give one of: {', '.join(map(str, regions))}.")
    raise InputError(
        f"The folder '{folder}' holds no constant/polyMesh. Give a mesh file or a meshed OpenFOAM case; "
        "run blockMesh first, or reconstructParMesh if the case is decomposed."
    )
