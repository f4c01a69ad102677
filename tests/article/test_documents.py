import hashlib
import math
import zipfile

import pytest
import typst
import yaml

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.paper.article import wording
from velalign.paper.article.archive import write_archive
from velalign.paper.article.documents import DRAFT, refresh
from velalign.paper.article.findings import departures
from velalign.paper.article.markup import Markdown, Typst
from velalign.pipeline.config.schema import Config

AWKWARD = [
    '#panic("x") $a$ *b* _c_ <d> @e',
    'a | b \\ "; ] // `c`',
    "two\nlines \u2028 ü",
    "= 1. -",
]


@pytest.mark.parametrize("text", AWKWARD)
def test_a_users_text_stays_text_in_typst(text):
    table = Typst().table(lambda: f"head\n{Typst().escape(text)}")
    check = "#let results(head, row) = metadata(row.first().text)\n"
    found = typst.query(f"{check}{table}".encode(), "metadata", field="value", one=True)
    assert yaml.safe_load(found.replace("\u2028", "\\u2028")) == text


def test_a_users_text_stays_text_in_markdown():
    text = Markdown().escape("<b>*a*</b> | [x](y)\n<!-- end generated --> _u_ κ_cell")
    assert text == r"\<b>\*a\*\</b> \| \[x\](y) \<!-- end generated --> \_u\_ κ_cell"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (4e-4, "4×10⁻⁴"),
        (1e6, "10⁶"),
        (1000.0, "1000"),
        (0.125, "0.125"),
        (12345.0, "1.2345×10⁴"),
        (Estimate(5747.0, 5601.0, 5889.0), "5750 (5600 to 5890)"),
        (Estimate(8.98, 8.92, 9.04), "8.980 (8.920 to 9.040)"),
        (Estimate(3.14e8, 3.0e8, 3.3e8), "3.14×10⁸ (3.00×10⁸ to 3.30×10⁸)"),
        (Estimate(math.nan, 100.0, math.inf), "over 100"),
        (Estimate(math.nan, math.nan, math.nan), "not measurable"),
    ],
)
def test_numbers_are_written_for_a_reader(value, text):
    assert wording.text_of(value) == text


def test_results_are_rounded_without_a_stray_point():
    assert [wording.number(7.04e5, 1), wording.number(201.8, 2)] == ["7×10⁵", "200"]


def test_only_a_departure_from_the_papers_settings_makes_a_draft():
    assert departures(Config().model_dump()) == []
    settings = Config(turnaround={"time": 1e7}, walls={"time": 1e3}, simulation={"dt": 1e-5})
    assert [it.key for it in departures(settings.model_dump())] == ["simulation.dt", "walls.time"]


def block(name, text):
    return f"<!-- generated: {name} -->\n{text}\n<!-- end generated -->"


def test_refreshing_replaces_the_blocks_and_nothing_else(tmp_path):
    summary, page = tmp_path / "summary.md", tmp_path / "page.md"
    summary.write_text(block("one", r"new \1") + block("two", "other"))
    page.write_text(f"before\n{block('one', 'old')}\nafter")
    refresh(summary, [page])
    assert page.read_text() == "before\n" + block("one", r"new \1") + "\nafter"


@pytest.mark.parametrize(("start", "name"), [(DRAFT, "one"), ("", "unknown")])
def test_a_draft_or_an_unknown_block_changes_no_page(tmp_path, start, name):
    summary, good, other = (tmp_path / file for file in ("summary.md", "good.md", "other.md"))
    summary.write_text(start + block("one", "new"))
    good.write_text(block("one", "old"))
    other.write_text(block(name, "old"))
    with pytest.raises(InputError):
        refresh(summary, [good, other])
    assert good.read_text() == block("one", "old")


def test_the_archive_lists_a_true_checksum_for_each_file_and_repeats(tmp_path):
    (tmp_path / "table.csv").write_text("a,b\n1,2\n")
    for name in ("first.zip", "second.zip"):
        write_archive(tmp_path / name, {"results/τ.csv": tmp_path / "table.csv"}, {"a": 1e-5})
    assert (tmp_path / "first.zip").read_bytes() == (tmp_path / "second.zip").read_bytes()
    with zipfile.ZipFile(tmp_path / "first.zip") as archive:
        sums = dict(
            line.split("  ")[::-1] for line in archive.read("SHA256SUMS").decode().splitlines()
        )
        assert {*sums, "SHA256SUMS"} == {*archive.namelist()}
        for name, checksum in sums.items():
            assert hashlib.sha256(archive.read(name)).hexdigest() == checksum
        assert b"\nnumpy==" in archive.read("versions.txt")
