"""What every format is read into."""

from dataclasses import dataclass

import pandas as pd


@dataclass
class Spots:
    """The rows of one file or sheet, as it states them. NaN marks a missing value.

    `table` has `track` (a number for each cell, distinct between movies), `label` (its ID in the
    file), `movie`, `x`, `y`, and `time` or `frame` or both.
    Formats that record links add `branch`, which tells apart the
    stretches of a track between its divisions, and TrackMate adds `hidden`.
    Units are spelled as in the file, and empty where it states none.
    """

    name: str
    format: str
    columns: dict[str, str]
    table: pd.DataFrame
    length_unit: str = ""
    time_unit: str = ""
