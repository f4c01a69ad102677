"""Velocity-aligning cells in confinement (Camley and Rappel, Phys. Rev. E 89, 062705).

The names exported here are the public API; every submodule is internal.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from velalign.base.errors import AccuracyWarning, InputError

if TYPE_CHECKING:
    from velalign.analysis.observables import angle_distribution, msd, velocity_autocorrelation
    from velalign.analysis.order import order
    from velalign.analysis.order_parameters import order_series
    from velalign.analysis.turnaround import turnaround
    from velalign.measurement.estimate import measure
    from velalign.model import Model, Run
    from velalign.simulation.runner import simulate
    from velalign.storage import load
    from velalign.theory.inversion import estimate_tau
    from velalign.theory.prediction import predict
    from velalign.tracks.inference import infer
    from velalign.tracks.reading import read_tracks

__version__ = "0.2.0"
__all__ = [
    "SNAKEFILE",
    "AccuracyWarning",
    "InputError",
    "Model",
    "Run",
    "angle_distribution",
    "estimate_tau",
    "infer",
    "load",
    "measure",
    "msd",
    "order",
    "order_series",
    "predict",
    "read_tracks",
    "simulate",
    "turnaround",
    "velocity_autocorrelation",
]

# The workflow, to `include:` or load as a `module`. A wheel carries a copy; a checkout has its own.
_PACKAGE = Path(__file__).absolute().parent
_ROOT = _PACKAGE / "template" if (_PACKAGE / "template").is_dir() else _PACKAGE.parent.parent
SNAKEFILE = str(_ROOT / "workflow" / "Snakefile")

# Imported on first use, so that `velalign --help` and short jobs start at once.
_HOMES = {
    "Model": "model",
    "Run": "model",
    "angle_distribution": "analysis.observables",
    "estimate_tau": "theory.inversion",
    "infer": "tracks.inference",
    "load": "storage",
    "measure": "measurement.estimate",
    "msd": "analysis.observables",
    "order": "analysis.order",
    "order_series": "analysis.order_parameters",
    "predict": "theory.prediction",
    "read_tracks": "tracks.reading",
    "simulate": "simulation.runner",
    "turnaround": "analysis.turnaround",
    "velocity_autocorrelation": "analysis.observables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'velalign' has no attribute {name!r}")
    return getattr(import_module(f"velalign.{_HOMES[name]}"), name)
