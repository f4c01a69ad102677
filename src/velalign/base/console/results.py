"""A command's results, as aligned rows for a person or as JSON for a program."""

import json
import math
from collections.abc import Mapping
from typing import Any


def _without_infinities(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_infinities(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(fields: Mapping[str, Any]) -> str:
    """Strict JSON, in which an unbounded or undefined number is null."""
    return json.dumps(_without_infinities(fields), indent=2)


def print_rows(rows: Mapping[str, str]) -> None:
    """Print each label and its text on a line, with the texts aligned."""
    width = max(map(len, rows))
    for label, text in rows.items():
        print(f"{label:<{width}}  {text}")
