"""Velocity-aligning cells in confinement (Camley and Rappel, Phys. Rev. E 89, 062705).

The names exported here are the public API; every submodule is internal.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from velalign.base.errors import AccuracyWarning, InputError

if TYPE_CHECKING:
    from velalign.measurement.estimate import measure
    from velalign.model import Model, Run
    from velalign.observables import observe
    from velalign.observables.motion import msd, velocity_autocorrelation
    from velalign.observables.order import order_series
    from velalign.observables.order_summary import order
    from velalign.observables.polarity import angle_distribution
    from velalign.observables.turnaround import turnaround
    from velalign.simulation.runner import simulate
    from velalign.storage import load
    from velalign.theory.inversion import estimate_tau
    from velalign.theory.prediction import predict
    from velalign.tracks.inference import infer
    from velalign.tracks.reading import read_tracks

__version__ = "0.3.0"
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
    "observe",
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
    "angle_distribution": "observables.polarity",
    "estimate_tau": "theory.inversion",
    "infer": "tracks.inference",
    "load": "storage",
    "measure": "measurement.estimate",
    "msd": "observables.motion",
    "observe": "observables",
    "order": "observables.order_summary",
    "order_series": "observables.order",
    "predict": "theory.prediction",
    "read_tracks": "tracks.reading",
    "simulate": "simulation.runner",
    "turnaround": "observables.turnaround",
    "velocity_autocorrelation": "observables.motion",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'velalign' has no attribute {name!r}")
    return getattr(import_module(f"velalign.{_HOMES[name]}"), name)
