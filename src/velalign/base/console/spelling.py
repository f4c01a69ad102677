"""Spell out symbols on a stream that cannot encode them, such as a pipe on Windows."""

import codecs
import io
import sys
import unicodedata
from typing import Any

_SYMBOLS = {
    **{"−": "-", "–": "-", "—": "-", "’": "'", "…": "...", "×": "x", "·": "*", "÷": "/"},
    **{"≈": "~", "≤": "<=", "≥": ">=", "≪": "<<", "≫": ">>", "±": "+/-", "→": "->", "∞": "inf"},
    **{"√": "sqrt ", "⟨": "<", "⟩": ">", "²": "^2", "₀": "0", "∝": "~", "µ": "u", "°": " deg"},
}


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK ") and " LETTER " in name:
        word = name.partition(" LETTER ")[2].replace("LAMDA", "LAMBDA")
        if character.isupper():
            return word.title()
        return word.lower()
    return _SYMBOLS.get(character) or character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def print_in_any_encoding() -> None:
    """From now on, stdout and stderr write τ as tau if they cannot encode it."""
    codecs.register_error("velalign.spell", _spell_out)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="velalign.spell")
