"""Runs OpenFOAM's icoFoam, and sets up the cavity at Re 1000 for it, with GAMG, at a Courant number of 0.8."""

import os
import re
import subprocess
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

CELLS = 128
END = 30
Profile = NDArray[np.float64]

# u on x = 0.5 in the steady flow: Botella and Peyret (1998), Table 9, mirrored.
STATIONS = [0.0547, 0.1016, 0.1719, 0.2813, 0.5, 0.7344, 0.8516, 0.9531, 0.9766]
STEADY_U = np.array(
    [-0.1812881, -0.3004561, -0.3885691, -0.2803696, -0.0620561, 0.1886747, 0.3372212, 0.4723329, 0.6644227]
)

PRESSURE_SOLVER = "solver GAMG; smoother GaussSeidel; tolerance 1e-6;"
FILES = {
    "system/blockMeshDict": f"""
        vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
        blocks (hex (0 1 2 3 4 5 6 7) ({CELLS} {CELLS} 1) simpleGrading (1 1 1));
        boundary (
            lid {{ type wall; faces ((3 7 6 2)); }}
            walls {{ type wall; faces ((0 4 7 3) (2 6 5 1) (1 5 4 0)); }}
            flat {{ type empty; faces ((0 3 2 1) (4 5 6 7)); }}
        );""",
    "system/controlDict": f"""
        application icoFoam; startFrom startTime; startTime 0; stopAt endTime; endTime {END};
        deltaT {0.8 / CELLS}; writeControl runTime; writeInterval {END}; writeFormat ascii; writePrecision 8;""",
    "system/fvSchemes": """
        ddtSchemes { default Euler; }
        gradSchemes { default Gauss linear; }
        divSchemes { default none; div(phi,U) Gauss linear; }
        laplacianSchemes { default Gauss linear orthogonal; }
        interpolationSchemes { default linear; }
        snGradSchemes { default orthogonal; }""",
    "system/fvSolution": f"""
        solvers {{
            p {{ {PRESSURE_SOLVER} relTol 0.05; }}
            pFinal {{ {PRESSURE_SOLVER} relTol 0; }}
            U {{ solver smoothSolver; smoother symGaussSeidel; tolerance 1e-5; relTol 0; }}
        }}
        PISO {{ nCorrectors 2; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0; }}""",
    "constant/transportProperties": "nu 0.001;",
    "0/U": """
        dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
        boundaryField { lid { type fixedValue; value uniform (1 0 0); } walls { type noSlip; } flat { type empty; } }
        """,
    "0/p": """
        dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
        boundaryField { lid { type zeroGradient; } walls { type zeroGradient; } flat { type empty; } }""",
}


def call(program: str, case: Path) -> None:
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(case)}
    subprocess.run([program], cwd=case, env=environment, stdout=subprocess.DEVNULL, check=True)


def run(folder: Path, files: dict[str, str]) -> float:
    """Solves the case in `folder`, and returns the seconds that took, without the meshing."""
    case = folder / "icofoam"
    for name, body in files.items():
        kind = {"0/U": "volVectorField", "0/p": "volScalarField"}.get(name, "dictionary")
        header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {Path(name).name}; }}"
        (case / name).parent.mkdir(parents=True, exist_ok=True)
        (case / name).write_text(f"{header}\n{body}\n")
    call("blockMesh", case)
    started = time.perf_counter()
    call("icoFoam", case)
    return time.perf_counter() - started


def centreline(folder: Path) -> Profile:
    """u on x = 0.5 at the end of the last run."""
    text = (folder / f"icofoam/{END}/U").read_text()
    u = np.array(re.findall(r"^\((\S+) \S+ \S+\)$", text, re.MULTILINE), dtype=float).reshape(CELLS, CELLS)
    return np.asarray((u[:, CELLS // 2 - 1] + u[:, CELLS // 2]) / 2)


def at_stations(profile: Profile) -> Profile:
    """Cubic interpolation of values at the cell centres."""
    values = []
    for station in STATIONS:
        along = station * len(profile) - 0.5
        nodes = np.arange(4) + min(int(along) - 1, len(profile) - 4)
        values.append(np.polyfit(nodes - along, profile[nodes], 3)[-1])
    return np.array(values)
