"""The article and its supplement as PDF, and their results as blocks of Markdown for the manual."""

import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typst

from velalign.base.errors import InputError
from velalign.base.files import atomic, write_text
from velalign.paper.article.markup import Markdown, Typst, render

BLOCK = re.compile(r"<!-- generated: (\w+)[^\n]*-->\n.*?<!-- end generated -->", re.S)
DRAFT = "<!-- draft -->"


def typst_source(document: str, findings: dict[str, Any]) -> str:
    """The "article" or the "supplement" in Typst's markup."""
    return render(f"{document}.typ.j2", Typst(), findings)


def typeset(source: str, figures: Mapping[str, Path]) -> bytes:
    """With Typst's own fonts, and no package, so that it needs no network and looks the same."""
    with tempfile.TemporaryDirectory() as folder:
        main = Path(folder, "main.typ")
        main.write_text(source, encoding="utf-8")
        shutil.copyfile(Path(__file__).with_name("layout.typ"), main.with_name("layout.typ"))
        for name, path in figures.items():
            shutil.copyfile(path, main.with_name(f"{name}.pdf"))
        return typst.compile(str(main), ignore_system_fonts=True)


def summary(document: str, findings: dict[str, Any]) -> str:
    """Its results as marked blocks of Markdown, which `refresh` puts into the manual."""
    return render(f"{document}.md.j2", Markdown(), findings)


def write_document(
    document: str, findings: dict[str, Any], figures: Mapping[str, Path], pdf: Path, markdown: Path
) -> None:
    """Typeset the document, and write its summary."""
    pages = typeset(typst_source(document, findings), figures)
    with atomic(pdf) as partial:
        partial.write_bytes(pages)
    write_text(markdown, summary(document, findings))


def refresh(summary_file: Path, pages: list[Path]) -> None:
    """Replace the pages' marked blocks by those of the same name in the summary."""
    text = summary_file.read_text(encoding="utf-8")
    if text.startswith(DRAFT):
        raise InputError(
            f"{summary_file} is a draft, as its settings are not the paper's; "
            "restore config/params.yaml and run `make docs` again"
        )
    blocks = {block[1]: block[0] for block in BLOCK.finditer(text)}
    old = {page: page.read_text(encoding="utf-8") for page in pages}
    for page, content in old.items():
        if not set(BLOCK.findall(content)) & blocks.keys():
            raise InputError(
                f"{page} must hold blocks from `<!-- generated: NAME -->` to "
                f"`<!-- end generated -->`, where NAME is {' or '.join(blocks)}"
            )
    for page, content in old.items():
        write_text(page, BLOCK.sub(lambda block: blocks.get(block[1], block[0]), content))
