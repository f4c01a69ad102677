"""The patterns that cells move on. Each owns its checks, its start, its force and its name."""

from velalign.geometry.pattern import Line, Pattern, Sites
from velalign.geometry.round import Disc, Ring
from velalign.geometry.straight import Box, Channel

PATTERNS: dict[str, type[Pattern]] = {kind.name: kind for kind in (Channel, Box, Disc, Ring)}

__all__ = ["PATTERNS", "Box", "Channel", "Disc", "Line", "Pattern", "Ring", "Sites"]
