"""The physics, written once: settings, terms, patterns and limits."""

from velalign.model.laws import LAWS
from velalign.model.model import (
    DEFAULT_REPLICAS,
    GEOMETRIES,
    MAX_REPLICAS,
    MAX_SEED,
    MAX_STEPS,
    PAPER_KAPPA,
    PRECISIONS,
    Model,
    Run,
    default_replicas,
)

__all__ = [
    "DEFAULT_REPLICAS",
    "GEOMETRIES",
    "LAWS",
    "MAX_REPLICAS",
    "MAX_SEED",
    "MAX_STEPS",
    "PAPER_KAPPA",
    "PRECISIONS",
    "Model",
    "Run",
    "default_replicas",
]
