"""The patterns that cells move on. Each owns its checks, its start, its force and its name."""

from velalign.model.patterns.pattern import Line, Pattern, Sites
from velalign.model.patterns.round import Disc, Ring
from velalign.model.patterns.straight import Box, Channel

PATTERNS: dict[str, type[Pattern]] = {kind.name: kind for kind in (Channel, Box, Disc, Ring)}

__all__ = ["PATTERNS", "Box", "Channel", "Disc", "Line", "Pattern", "Ring", "Sites"]
