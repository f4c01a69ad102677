"""What commands print: results on stdout; errors, warnings and progress on stderr."""

import codecs
import io
import json
import math
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

from velalign.base.errors import InputError

_SYMBOLS = {
    **{"−": "-", "–": "-", "—": "-", "’": "'", "…": "...", "×": "x", "·": "*", "÷": "/"},
    **{"≈": "~", "≤": "<=", "≥": ">=", "≪": "<<", "≫": ">>", "±": "+/-", "→": "->", "∞": "inf"},
    **{"√": "sqrt ", "⟨": "<", "⟩": ">", "²": "^2", "₀": "0", "∝": "~", "µ": "u", "°": " deg"},
}


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK ") and " LETTER " in name:
        word = name.partition(" LETTER ")[2].replace("LAMDA", "LAMBDA")
        return word.title() if character.isupper() else word.lower()
    return _SYMBOLS.get(character) or character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def _print_in_any_encoding() -> None:
    """Write τ as tau where it cannot be encoded, as in a pipe on Windows."""
    codecs.register_error("velalign.spell", _spell_out)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="velalign.spell")


def _without_infinities(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_infinities(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(fields: Mapping[str, Any]) -> str:
    """Strict JSON, in which an unbounded or undefined number is null."""
    return json.dumps(_without_infinities(fields), indent=2)


def print_rows(rows: Mapping[str, str]) -> None:
    width = max(map(len, rows))
    for label, text in rows.items():
        print(f"{label:<{width}}  {text}")


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    raise SystemExit(status) from None


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show bad input, file trouble and warnings as single lines, without a traceback."""
    _print_in_any_encoding()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
        try:
            yield
        except InputError as error:
            flag = f"--{error.option.replace('_', '-')}: " if error.option else ""
            _fail(flag + error.reason, 2)
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            raise SystemExit(1) from None
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
        except KeyboardInterrupt:
            _fail("interrupted", 130)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. The bar shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
