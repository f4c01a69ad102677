"""The patterns that cells move on. Each owns its checks, its start, its potentials and its name.

A new pattern is a subclass of `Pattern` in one of the modules that are imported here.
"""

from types import MappingProxyType

# In this order, messages list the channel first.
from velalign.model.patterns import straight, round, shape, plane  # noqa: F401  # isort: skip
from velalign.model.patterns.pattern import Pattern

PATTERNS = MappingProxyType({kind.name: kind for kind in Pattern.__subclasses__()})

__all__ = ["PATTERNS", "Pattern"]
