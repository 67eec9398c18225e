"""The files open in the tools that users have, with the right geometry and values."""

import json
import subprocess
from xml.etree import ElementTree

import jsonschema
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLRectilinearGridReader

SIDES = ["left", "right", "bottom", "top", "back", "front"]


def read_image(path):
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize(("dim", "precision", "dtype"), [(2, "f32", np.float32), (3, "f64", np.float64)])
def test_snapshots_hold_an_exact_flow(run, dim, precision, dtype):
    # A steady shear that carries no temperature across its own layers.
    grid, size, origin = [10, 8, 6][:dim], [5, 2, 3][:dim], [-1, 2, 0.5][:dim]
    layers = "y" if dim == 2 else "y + 10*z"
    folder = run(
        {
            "grid": grid,
            "size": size,
            "origin": origin,
            "viscosity": 0,
            "precision": precision,
            "boundaries": {side: {"type": "periodic"} for side in SIDES[: 2 * dim]},
            "initial": {"velocity": [layers, 0, 0][:dim]},
            "temperature": {"diffusivity": 0, "initial": f"-({layers})"},
            "time": {"end": 0.3},
            "output": {"snapshots": {"count": 3, "formats": ["npy", "vtk"]}},
        }
    )
    snapshots = folder / "snapshots"
    series = list(ElementTree.parse(snapshots / "flow.pvd").iter("DataSet"))
    assert [float(entry.get("timestep")) for entry in series] == pytest.approx([0.1, 0.2, 0.3])
    assert np.loadtxt(snapshots / "times.csv", delimiter=",", skiprows=1)[:, 1] == pytest.approx([0.1, 0.2, 0.3])

    for number, entry in enumerate(series):
        image = read_image(snapshots / entry.get("file"))
        assert image.GetDimensions() == (*[cells + 1 for cells in grid], 1)[:3]
        assert image.GetOrigin()[:dim] == pytest.approx(origin)
        assert image.GetSpacing()[:dim] == pytest.approx(np.divide(size, grid))
        assert image.GetFieldData().GetArray("TimeValue").GetValue(0) == float(entry.get("timestep"))
        corners = np.array([image.GetCell(cell).GetBounds() for cell in range(image.GetNumberOfCells())])
        exact = corners[:, 2:4].mean(axis=1) + 10 * corners[:, 4:6].mean(axis=1)
        velocity, temperature = (
            vtk_to_numpy(image.GetCellData().GetArray(name)) for name in ["velocity", "temperature"]
        )
        np.testing.assert_allclose(velocity, np.stack([exact, 0 * exact, 0 * exact], axis=1), atol=1e-5)
        np.testing.assert_allclose(temperature, -exact, atol=1e-5)

        for axis, name in enumerate([*"uvw"[:dim], "p"]):
            array = np.load(snapshots / f"{name}_{number:05}.npy")
            assert array.dtype == dtype
            assert array.shape == tuple(cells + (a == axis) for a, cells in enumerate(grid))[::-1]
        u = np.load(snapshots / f"u_{number:05}.npy")
        np.testing.assert_allclose(u[..., 1:].ravel(), exact, atol=1e-5)


def test_a_stretched_grid_is_rectilinear(run):
    folder = run(
        {
            "grid": [6, 20],
            "viscosity": 0,
            "stretch": {"y": {"fine": "both", "ratio": 2}},
            "boundaries": {"left": "periodic", "right": "periodic", "bottom": "slip", "top": "slip"},
            "initial": {"velocity": ["y", 0]},
            "time": {"steps": 1},
            "output": {"snapshots": {"count": 1, "formats": ["vtk"]}},
        }
    )
    (entry,) = ElementTree.parse(folder / "snapshots/flow.pvd").iter("DataSet")
    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(folder / "snapshots" / entry.get("file")))
    reader.Update()
    grid, faces = reader.GetOutput(), np.load(folder / "final/y.npy")
    assert faces.dtype == np.float64
    assert np.array_equal(vtk_to_numpy(grid.GetYCoordinates()), faces)
    u = vtk_to_numpy(grid.GetCellData().GetArray("velocity"))[::6, 0]
    np.testing.assert_allclose(u, (faces[1:] + faces[:-1]) / 2, atol=1e-6)


def test_bodies_and_pressure_agree_between_the_formats(run, harlow):
    case = json.loads(harlow("cases", "cylinder"))
    output = {"snapshots": {"count": 1, "formats": ["vtk"]}}
    folder = run(case | {"grid": [220, 41], "time": {"steps": 5}, "output": output})
    cells = read_image(folder / "snapshots/flow_00000.vti").GetCellData()
    for name, file in [("solid", "solid"), ("pressure", "p")]:
        assert np.array_equal(vtk_to_numpy(cells.GetArray(name)), np.load(folder / f"final/{file}.npy").ravel())
    assert np.load(folder / "final/solid.npy").sum() * 0.01**2 == pytest.approx(np.pi * 0.05**2, rel=0.01)


def test_ffmpeg_encodes_the_frames_and_reads_the_animation(run, harlow):
    case = json.loads(harlow("cases", "cavity"))
    folder = run(
        case | {"grid": [21, 13], "reynolds": 50, "size": [1, 0.77], "output": {"frames": {"count": 6, "width": 333}}}
    )
    encode = "ffmpeg -loglevel error -framerate 20 -i frames/vorticity_%05d.png -pix_fmt yuv420p movie.mp4"
    subprocess.run(encode.split(), cwd=folder, check=True)
    for file in ["movie.mp4", "animations/vorticity.png"]:
        count = f"ffprobe -v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0 {file}"
        assert subprocess.check_output(count.split(), cwd=folder, text=True).strip() == "6"


def test_the_schema_accepts_every_built_in_case_and_catches_a_typo(harlow):
    validator = jsonschema.Draft7Validator(json.loads(harlow("schema")))
    for line in harlow("cases").splitlines():
        case = json.loads(harlow("cases", line.split()[0]))
        validator.validate(case)
        assert not validator.is_valid(case | {"reynold": 1})
