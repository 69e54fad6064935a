"""A stand-in for a costly simulator: it reads input.json, and writes output.json with five digits."""

import json
import sys
from pathlib import Path

LOAD = 20_000  # N, at the tip
LENGTH = 1500  # mm
STIFFNESS = 210_000  # N/mm²
DENSITY = 7.85e-6  # kg/mm³

design = json.loads(Path("input.json").read_text())
width, height, ribs = design["width"], design["height"], design["ribs"]
if height > 12 * width:
    sys.exit("the mesh is too distorted")

outputs = {
    "mass": DENSITY * width * height * (LENGTH + 20 * ribs),
    "stress": 6 * LOAD * LENGTH / (width * height**2),
    "deflection": 4 * LOAD * LENGTH**3 / (STIFFNESS * width * height**3),
    "buckling": 0.04 * STIFFNESS * width**3 * height * (1 + ribs) / (LENGTH**2 * LOAD),
}
Path("output.json").write_text(json.dumps({name: float(f"{value:.5g}") for name, value in outputs.items()}))
