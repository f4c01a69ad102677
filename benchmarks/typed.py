"""Typed terms and masks, each beside the built-in kernel that it is nearest to."""

import math
import os
from pathlib import Path
from unittest.mock import patch

import numpy as np
import shapely
from PIL import Image

from benchmarks import jobs
from benchmarks.many_cells import (
    DISC,
    DT,
    ROUNDS,
    TAU,
    Target,
    changed,
    nanoseconds,
    share_of_check,
)
from velalign import Model, Run
from velalign.inputs.shapes import MOST_CORNERS

WAVY = "15*x**2*(1 + a*tanh(3*sin(y))) + 0.2*exp(-y**2)"


def _runs(folder: Path) -> dict[str, Run]:
    trap = Run(model=Model(tau=TAU, kappa=30), time=1.5e5)
    disc = Run(model=DISC, time=32 * 300, replicas=32, dt=DT)
    x, y = np.ogrid[-255.5:256, -255.5:256]
    Image.fromarray(np.hypot(x, y) < 250).save(mask := folder / "circle.png")
    circle = {"geometry": "shape", "shape": mask, "pixel_size": 5.5 / 250, "pattern_radius": None}
    return {
        "trap": trap,
        "the trap typed as a potential": changed(trap, kappa=0, potential="15*x**2"),
        "disc": disc,
        "a circle from a mask": changed(disc, **circle),
    }


def _seconds_to_start(folder: Path, a: float) -> float:
    """Of a command with a formula, and a cache of its own."""
    options = ["--tau", "0.3", "--time", "1", "--potential", WAVY, "--parameters", f"a={a}"]
    with patch.dict(os.environ, VELALIGN_CACHE_DIR=str(folder / "cache")):
        return jobs.usage([*jobs.VELALIGN, "simulate", *options, "--out", f"a{a}"], folder).cpu


def _peak_mb_in_a_saw(folder: Path) -> float:
    """Of a command with a jagged outline of as many corners as are allowed."""
    index = np.arange(MOST_CORNERS - 2)
    corners = (3 + 0.02 * (index % 2)) * np.exp(1j * math.tau * index / index.size)
    (folder / "saw.wkt").write_text(shapely.Polygon(corners.view(float).reshape(-1, 2)).wkt)
    options = "--tau 0.3 --geometry shape --shape saw.wkt --radius 0.3 --time 10 --out saw"
    return jobs.usage([*jobs.VELALIGN, "simulate", *options.split()], folder).peak_mb


def measure(folder: Path) -> list[Target]:
    """Print rows of ns per cell-step, and return the targets."""
    runs = _runs(folder)
    rounds = [{name: nanoseconds(run, folder) for name, run in runs.items()} for _ in range(ROUNDS)]
    ns = {name: min(one[name] for one in rounds) for name in runs}
    print("| Program | ns per cell-step |\n| --- | --- |")
    for name, value in ns.items():
        print(f"| {name} | {value:.3g} |", flush=True)
    ratios = [
        (f"{typed} ÷ {built_in}", ns[typed] / ns[built_in], -math.inf, most)
        for typed, built_in, most in (
            ("the trap typed as a potential", "trap", 1.3),
            ("a circle from a mask", "disc", 2),
        )
    ]
    first = _seconds_to_start(folder, 0.8)
    _seconds_to_start(folder, 0.5)
    kernels = len(list((folder / "cache").glob("*.kernel")))
    return [
        *ratios,
        *(
            (f"% of time in the check, {name}", share_of_check(run, folder), -math.inf, 2)
            for name, run in runs.items()
        ),
        ("MB in a shape of 20,000 corners", _peak_mb_in_a_saw(folder), -math.inf, 500),
        ("CPU seconds to start with a new formula", first, -math.inf, 10),
        ("kernels compiled for a new value of its parameter", kernels - 1, -math.inf, 0),
    ]
