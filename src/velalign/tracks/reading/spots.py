"""What every format is read into."""

from dataclasses import dataclass, field

import numpy as np

from velalign.inputs.sheets import Columns, Sheet
from velalign.tracks.reading.layout import Layout


@dataclass
class Spots:
    """The rows of one file or sheet, as it states them. NaN marks a missing value.

    `table` has `track` (a number for each cell, distinct between movies), `label` (its ID in the
    file), `movie`, `x`, `y`, and `time` or `frame` or both. Formats that record lineages add
    `branch`, which tells apart the stretches of a track between its divisions, or `at_division`,
    which marks a mother's last spot and a daughter's first.

    Units are spelled as in the file, and empty where it states none. `unwanted` marks the rows
    that the tracker itself disowns, under a reason that follows "dropped 3 points".
    """

    name: str
    format: str
    columns: dict[str, str]
    table: Columns
    length_unit: str = ""
    time_unit: str = ""
    unwanted: dict[str, np.ndarray] = field(default_factory=dict)
    origin: tuple[Sheet, Layout] | None = None
    """For a table with a row for each spot, in which other columns could be tried."""

    def __len__(self) -> int:
        return len(self.table["x"])
