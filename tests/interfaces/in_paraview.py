"""For pvpython: open each file of files.json, save its picture, and note in seen.json what ParaView found in it."""

import json
from pathlib import Path

from paraview import simple

seen = {}
for name, (path, array) in json.loads(Path("files.json").read_text()).items():
    source, view = simple.OpenDataFile(path), simple.CreateRenderView(ViewSize=[800, 480])
    stored = getattr(source, "TimestepValues", [])
    times = [stored] if isinstance(stored, float) else list(stored)
    view.ViewTime = times[-1] if times else 0.0
    source.UpdatePipeline(view.ViewTime)
    place, data = ("POINTS", source.PointData) if array in source.PointData.keys() else ("CELLS", source.CellData)  # noqa: SIM118
    seen[name] = {"times": times, "range": data[array].GetRange(0), "bounds": source.GetDataInformation().GetBounds()}

    if name == "means":
        source = simple.Slice(Input=source)
        source.SliceType.Normal, source.SliceType.Origin = [0, 0, 1], [1, 1, 64]
    shown = simple.Show(source, view, Representation="Surface", PointSize=8)
    simple.ColorBy(shown, (place, array))
    shown.RescaleTransferFunctionToDataRange(False, True)
    shown.SetScalarBarVisibility(view, True)
    view.OrientationAxesVisibility = 0
    view.CameraFocalPoint, view.CameraPosition, view.CameraViewUp = [0, 0, 0], [-1, -0.6, 0.7], [0, 0, 1]
    simple.ResetCamera(view)
    simple.SaveScreenshot(f"{name}.png", view, OverrideColorPalette="WhiteBackground")
    simple.Delete(view)
Path("seen.json").write_text(json.dumps(seen))
