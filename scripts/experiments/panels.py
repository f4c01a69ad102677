"""What the figures of experiments share."""

import textwrap
from pathlib import Path

import pandas as pd

from velalign.base.files import spreadsheet_text
from velalign.plotting import style

PANELS = {
    "speed": "speed $v_0$",
    "persistence_time": "persistence time $P$",
    "tau": r"$\tau = T/P$",
    "alignment_time": "alignment time $T$",
}


def _as_typed(cell: str) -> str:
    return cell[1:] if cell and spreadsheet_text(cell[1:]) == cell else cell


def read(path: Path) -> pd.DataFrame:
    """A table in which names such as NA and 010 stay names."""
    texts = dict.fromkeys(["condition", "against", "replicate", "unit"], str)
    table = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])
    for column in texts.keys() & set(table):
        table[column] = table[column].fillna("").map(_as_typed)
    return table


def axis_label(quantity: str, unit: str) -> str:
    return PANELS[quantity] + (f" ({style.literal(unit)})" if unit else "")


def name_label(name: str, width: int) -> str:
    return style.literal(textwrap.fill(name, width, max_lines=4, placeholder="…"))
