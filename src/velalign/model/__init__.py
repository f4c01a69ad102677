"""The physics, written once: settings, formulas, terms, patterns and limits."""

from velalign.model.laws import LAWS
from velalign.model.model import Model
from velalign.model.patterns.pattern import PAPER_KAPPA
from velalign.model.run import (
    DEFAULT_REPLICAS,
    MAX_REPLICAS,
    MAX_SEED,
    MAX_STEPS,
    Run,
    default_replicas,
)

__all__ = [
    "DEFAULT_REPLICAS",
    "LAWS",
    "MAX_REPLICAS",
    "MAX_SEED",
    "MAX_STEPS",
    "PAPER_KAPPA",
    "Model",
    "Run",
    "default_replicas",
]
