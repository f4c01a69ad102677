"""Fill a template as Typst or as Markdown. Whatever it inserts stays text in both."""

import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2

from velalign.paper.article import wording

Body = Callable[[], str]  # what stands between {% call ... %} and {% endcall %}


def _cells(body: Body) -> list[list[str]]:
    """A line is a row, and the first is the heading."""
    return [line.split(" | ") for line in body().splitlines() if line.strip()]


class Typst:
    """The markup of the article."""

    name = "typst"

    def escape(self, text: str) -> str:
        """A string literal, which Typst never reads as markup."""
        coded = re.sub(r'["\\|\x00-\x1f\x85\u2028\u2029]', lambda c: rf"\u{{{ord(c[0]):x}}}", text)
        return f'#"{coded}";'

    def heading(self, caller: Body) -> str:
        """The heading of a subsection."""
        return f"== {caller()}\n"

    def table(self, caller: Body) -> str:
        """A table, from lines whose cells are parted by ` | `."""
        rows = ("(" + "".join(f"[{cell}]," for cell in row) + ")" for row in _cells(caller))
        return f"#results({', '.join(rows)})\n"

    def finish(self, text: str) -> str:
        """The rendered text needs nothing more."""
        return text


class Markdown:
    """The markup of the manual."""

    name = "markdown"

    def escape(self, text: str) -> str:
        """One line, with a backslash before whatever could be markup."""
        return re.sub(r"[\\`*\[\]|&~$]|<(?! )|\b_|_\b", r"\\\g<0>", " ".join(text.split()))

    def heading(self, caller: Body) -> str:
        """The heading of a subsection."""
        return f"### {caller()}\n"

    def table(self, caller: Body) -> str:
        """A table, from lines whose cells are parted by ` | `."""
        head, *rows = _cells(caller)
        return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))

    def finish(self, text: str) -> str:
        """Wrap each paragraph and each item of a list."""

        def wrapped(found: re.Match[str]) -> str:
            indent = "  " * found[0].startswith("- ")
            words = " ".join(found[0].split())
            return textwrap.fill(
                words, 100, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
            )

        paragraph = r"(?m)^(?![|#]|<!--).+(\n(?![|#]|<!--|- ).+)*"
        return re.sub(r"\n{3,}", "\n\n", re.sub(paragraph, wrapped, text))


def render(template: str, markup: Typst | Markdown, names: dict[str, Any]) -> str:
    """Fill the template of that name in this folder, which may use `names`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        finalize=lambda value: markup.escape(wording.text_of(value)),
        undefined=jinja2.StrictUndefined,
        comment_start_string="{##",  # {# is common in Typst
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    for name in ("number", "percent", "listed", "span", "extent", "powers"):
        environment.filters[name] = getattr(wording, name)
    environment.globals |= names | {"markup": markup}
    return markup.finish(environment.get_template(template).render())
