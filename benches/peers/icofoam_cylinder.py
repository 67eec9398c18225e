"""A cylinder in open air at Re 100 for icoFoam: an O-grid of 96x72 cells to 50 diameters, graded 200 to 1."""

import math

import icofoam

END = 120
ANGLES = [math.radians(45 + 90 * quarter) for quarter in range(4)]


def point(radius: float, angle: float, z: int) -> str:
    return f"({radius * math.cos(angle)} {radius * math.sin(angle)} {z})"


def mesh() -> str:
    """Vertex 8 z + 4 ring + quarter lies on the cylinder (ring 0) or on the far circle (ring 1)."""
    rings = [(z, ring, radius) for z in (0, 1) for ring, radius in enumerate((0.5, 50))]
    pairs = [(quarter, (quarter + 1) % 4) for quarter in range(4)]
    vertices = " ".join(point(radius, angle, z) for z, _, radius in rings for angle in ANGLES)
    blocks = " ".join(
        f"hex ({a} {a + 4} {b + 4} {b} {a + 8} {a + 12} {b + 12} {b + 8}) (72 24 1) simpleGrading (200 1 1)"
        for a, b in pairs
    )
    arcs = " ".join(
        f"arc {8 * z + 4 * ring + a} {8 * z + 4 * ring + b} {point(radius, ANGLES[a] + math.pi / 4, z)}"
        for z, ring, radius in rings
        for a, b in pairs
    )
    wall = " ".join(f"({a} {b} {b + 8} {a + 8})" for a, b in pairs)
    far = " ".join(f"({a + 4} {b + 4} {b + 12} {a + 12})" for a, b in pairs)
    return f"""
        vertices ({vertices}); blocks ({blocks}); edges ({arcs}); defaultPatch {{ name flat; type empty; }}
        boundary (cylinder {{ type wall; faces ({wall}); }} far {{ type patch; faces ({far}); }});"""


FILES = icofoam.FILES | {
    "system/blockMeshDict": mesh(),
    "system/controlDict": f"""
        application icoFoam; startFrom startTime; startTime 0; stopAt endTime; endTime {END};
        deltaT {1 / 60}; writeControl runTime; writeInterval {END}; writeFormat ascii; writePrecision 8;""",
    "system/fvSchemes": icofoam.FILES["system/fvSchemes"].replace("Euler", "backward"),
    "constant/transportProperties": "nu 0.01;",
    # The start is askew, so that the wake sheds early.
    "0/U": """
        dimensions [0 1 -1 0 0 0 0]; internalField uniform (1 0.1 0);
        boundaryField {
            cylinder { type noSlip; } flat { type empty; }
            far { type inletOutlet; inletValue uniform (1 0 0); value uniform (1 0 0); }
        }""",
    "0/p": """
        dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
        boundaryField {
            cylinder { type zeroGradient; } flat { type empty; }
            far { type outletInlet; outletValue uniform 0; value uniform 0; }
        }""",
}
