"""The worked example, the command's output, and the report."""

import json
import runpy
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
from tracks.inference.experiments import TRUTH, analysed, experiment

from velalign.cli import main
from velalign.tracks import synthetic
from velalign.tracks.inference.checks import Finding
from velalign.tracks.page import write_report

EXAMPLE = Path(__file__).parents[3] / "examples" / "make_tracks.py"


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.text, self.tags, self.links = "", [], []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", [str(EXAMPLE), str(folder)])
        runpy.run_path(str(EXAMPLE), run_name="__main__")
    experiment(1e3)[0].points[["track", "t", "x", "y"]].to_csv(folder / "loose.csv", index=False)
    return folder


@pytest.fixture
def command(example, monkeypatch, capsys):
    def run(line):
        main(["infer", *line.split()])
        return capsys.readouterr()

    monkeypatch.chdir(example)
    return run


@pytest.mark.slow
def test_the_worked_example(command, example):
    printed = command("--confined confined.csv --free free.csv --out report --json")
    found = json.loads(printed.out)
    for name, truth in (TRUTH | {"speed": 36}).items():
        low, high = found[f"{name}_ci"]
        assert abs(found[name] - truth) < (high - low) / 2 * 3.3 / 1.96
    assert (found["length_unit"], found["time_unit"], found["warnings"]) == ("µm", "h", [])

    table = pd.read_csv(example / "report" / "estimates.csv", index_col="quantity")
    assert list(table) == ["value", "ci_low", "ci_high", "unit"]
    assert list(table.loc["speed"]) == pytest.approx([found["speed"], *found["speed_ci"], "µm/h"])
    page = Page(example / "report")
    assert [link[:18] for link in page.links[::2]] == ["data:image/svg+xml"] * 7
    for link in page.links[1::2]:
        assert b"<path" in (example / "report" / link).read_bytes()
    assert f"{found['tau']:.3g}" in page.text
    assert "every third" in page.text
    speed = f"{found['measured']['confined']['speed']:.3g} µm/h"
    assert page.text.index(speed) < page.text.index("τ = T/P")
    assert "does not test that" in page.text
    assert found["width_test"] is None
    (reading,) = found["readings"]
    assert reading == {key: found[key] for key in reading}

    cells = pd.read_csv(example / "report" / "per_track.csv")
    assert set(cells["file"]) == {"confined.csv", "free.csv"}
    assert set(cells["track_id"]) == set(range(120))
    assert len(cells) - 240 == found["n_jumps"] > 0
    assert "Tracking jumps among the free cells" in page.text


@pytest.mark.slow
def test_free_cells_alone(command, example):
    found = json.loads(command("--free free.csv --out alone --json").out)
    assert found["tau"] is None
    assert found["persistence_time"] > 0
    assert "Kaplan" not in Page(example / "alone").text


@pytest.mark.slow
def test_confined_cells_alone(command, example):
    printed = command("--confined confined.csv --out lanes --min-duration 30")
    assert printed.out.startswith("What the cells did")
    assert "counted reversal rate" in printed.out
    assert "tracks, those with a duration under 30 h" in printed.out
    assert "warning: No τ: it needs P" in printed.err
    assert "Kaplan" in Page(example / "lanes").text


@pytest.mark.slow
def test_each_file_has_its_width(command, example):
    confined, free = synthetic.lanes(0.3, [15, 0, 0], seed=1, n_tracks=40, frame_interval=0.2)
    for name, tracks in zip("abcf", [*confined, free], strict=True):
        tracks.points[["track", "t", "x", "y"]].to_csv(example / f"{name}.csv", index=False)
    line = "--confined a.csv b.csv c.csv --width 15 0 0 --free f.csv --length-unit um --time-unit h"
    found = json.loads(command(f"{line} --out widths --json").out)
    assert (found["width"], found["width_test"]["verdict"]) == ([15, 0, 0], "consistent")
    assert [each["width"] for each in found["width_test"]["widths"]] == [0, 15]
    assert "consistent: persistence falls" in Page(example / "widths").text
    narrow, wide = found["measured"]["widths"]
    assert narrow["direction_time_ci"][0] > 2 * wide["direction_time"]
    curves = pd.read_csv(example / "widths" / "curves.csv")
    assert set(curves["width"].dropna()) == {0, 15}
    cells = pd.read_csv(example / "widths" / "per_track.csv").groupby("width")["file"]
    assert cells.agg(set).to_dict() == {0: {"b.csv", "c.csv"}, 15: {"a.csv"}}


@pytest.mark.slow
def test_a_bound_is_said_in_words_and_is_null_in_json(command):
    printed = command("--confined loose.csv --persistence 1 --time-unit h")
    assert "at least" in printed.out
    assert "1 h (given)" in printed.out
    assert "warning: No added persistence" in printed.err
    found = json.loads(command("--confined loose.csv --persistence 1 --json").out)
    assert (found["tau_bound"], found["tau_ci"]) == ("lower", [found["tau"], None])


@pytest.mark.slow
def test_what_is_withheld_appears_nowhere(command, example):
    printed = command("--confined loose.csv --persistence 2 --json --out withheld")
    found = json.loads(printed.out)
    assert (found["tau"], found["tau_ci"], found["tau_bound"]) == (None, [None, None], None)
    assert {"tau", "alignment_time", "reversal_rate"} < set(found["withheld"])
    assert [repeat["tau"] for repeat in found["repeats"]] == [None, None]
    assert "So τ is withheld" in printed.err
    table = pd.read_csv(example / "withheld" / "estimates.csv", index_col="quantity")
    assert table.loc["tau", :"ci_high"].isna().all()
    assert found["measured"]["confined"]["speed"] > 0
    assert "withheldPoor fit:" in Page(example / "withheld").text


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("", "error: give tracks"),
        ("--confined confined.csv loose.csv --width 1 5 15", "error: --width: has 3 values for 2"),
        ("--free free.csv --end-margin 3", "error: --end-margin: "),
        ("--free free.csv --out free.csv", "error: --out: "),
    ],
)
def test_mistakes_give_one_line(command, capsys, line, start):
    with pytest.raises(SystemExit, match="2"):
        command(line)
    (message,) = capsys.readouterr().err.splitlines()
    assert message.startswith(start)


def test_the_tables_never_replace_an_input(command, capsys, example):
    mine = example / "per_track.csv"
    mine.write_bytes((example / "free.csv").read_bytes())
    with pytest.raises(SystemExit, match="2"):
        command("--free per_track.csv --out .")
    assert "would replace your per_track.csv" in capsys.readouterr().err
    assert mine.read_bytes() == (example / "free.csv").read_bytes()


@pytest.mark.slow
def test_a_users_text_stays_text(tmp_path):
    text = r"=1+1<script>$\x$</script>"
    result = analysed(experiment(0.07, n_tracks=3))
    finding = Finding(text, "tau")
    odd = replace(result, length_unit=text, time_unit=text, notes=[text], findings=[finding])
    write_report(odd, tmp_path, title=text)
    page = Page(tmp_path)
    assert "script" not in page.tags
    assert text in page.text
    tables = [pd.read_csv(path, dtype=str) for path in tmp_path.glob("*.csv")]
    assert len(tables) == 5
    assert not any(table[column].str.startswith("=").any() for table in tables for column in table)
