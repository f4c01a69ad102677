"""Errors, warnings and progress, on stderr."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from velalign.base.console.spelling import print_in_any_encoding
from velalign.base.errors import InputError


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    raise SystemExit(status) from None


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show bad input, file trouble and warnings as single lines, without a traceback."""
    print_in_any_encoding()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
        try:
            yield
        except InputError as error:
            if error.option:
                _fail(f"--{error.option.replace('_', '-')}: {error.reason}", 2)
            _fail(error.reason, 2)
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            raise SystemExit(1) from None
        except OSError as error:
            if error.filename:
                _fail(f"{error.filename}: {error.strerror}", 1)
            _fail(str(error), 1)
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
