"""The keys of each condition under `experiments:`."""

from velalign.config import values as v
from velalign.config.values import Section


class Experiment(Section):
    confined: v.Files = []
    free: v.Files = []
    persistence: v.OptionalPositive = None
    width: v.OptionalPositive = None
    end_margin: v.OptionalPositive = None
    law: v.Law = "arcsin"
    pixel_size: v.OptionalPositive = None
    frame_interval: v.OptionalPositive = None
    length_unit: str | None = None
    time_unit: str | None = None
    track_column: str | None = None
    time_column: str | None = None
    frame_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
