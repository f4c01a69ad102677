"""Results are never stale, and work is never wasted."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from working_copy import REAL_PYTHON, REPOSITORY

TABLE, FIGURE = "results/tables/sweep.csv", "figures/sweep.png"
AFTER_THE_FITS = {"study_table": 1, "study_figure": 1}
WITH_NEW_POINTS = AFTER_THE_FITS | {"study_theory": 1}


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in files}


def spoil(file, change):
    """As a failing disk would, without a new date."""
    before = file.stat()
    file.write_bytes(change(file.read_bytes()))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_only_new_work_is_planned_and_a_dry_run_writes_no_result(copy):
    before = contents(copy.folder / "results")
    copy.configure(output={"dpi": 100}, tau=["0.50", 0.3], kappa=10.0, time="20_000")
    assert copy.planned("sweep") == {"study_figure": 1}
    copy.configure(fit={"cutoff": 3})
    assert copy.planned("sweep") == {"fit_turnaround": 2, **AFTER_THE_FITS}
    copy.configure(tau=[0.3, 0.4, 0.5])
    assert copy.planned("sweep") == {"simulate": 2, "fit_turnaround": 1, **WITH_NEW_POINTS}
    copy.configure()
    assert copy.planned("sweep") == {}
    assert contents(copy.folder / "results") == before


def test_another_configs_results_copied_back_are_not_served(copy, finished):
    copy.configure(tau=0.5)
    copy.run("sweep", "--cores", "2")
    drawn = (copy.folder / FIGURE).read_bytes()
    for name in ("results", "figures"):
        shutil.copytree(finished.folder / name, copy.folder / name, dirs_exist_ok=True)
    for name in (TABLE, FIGURE):  # not even from a machine whose clock runs ahead
        os.utime(copy.folder / name, 2 * (time.time() + 3600,))
    assert "a report would misdescribe it" in copy.run("sweep", "--report", "r.html", fails=True)
    copy.run("sweep", "--cores", "2")
    assert list(copy.table("sweep")["tau"]) == [0.5]
    assert (copy.folder / FIGURE).read_bytes() == drawn
    assert copy.planned("sweep") == {}


def test_two_results_folders_can_share_a_figures_folder(copy):
    shutil.copytree(copy.folder / "results", copy.folder / "other")
    copy.configure(output={"results": "other"}, tau=0.5)
    copy.run("sweep", "--cores", "2")
    shutil.rmtree(copy.folder / ".snakemake")
    copy.configure()
    assert copy.planned("sweep") == {"study_figure": 1}


@pytest.mark.parametrize(
    ("file", "first_rule"),
    [
        ("src/velalign/simulation/engine/vector_math.py", "simulate"),
        ("src/velalign/storage/writer.py", "simulate"),
        ("src/velalign/storage/reader.py", "fit_turnaround"),
        ("src/velalign/analysis/tail.py", "fit_turnaround"),
        ("scripts/fit_turnaround.py", "fit_turnaround"),
        ("src/velalign/plotting/style.py", "study_figure"),
    ],
)
def test_edited_code_reruns_what_depends_on_it(copy, edited, file, first_rule):
    rules = ["simulate", "fit_turnaround", "study_table", "study_figure"]
    planned = copy.planned("sweep", **edited("EDITED = True", file))
    # The theory is beside this chain, and loads much of the same code.
    assert set(planned) - {"study_theory"} == set(rules[rules.index(first_rule) :])


def test_a_figure_follows_a_constant_that_it_imports_from_elsewhere(copy, edited):
    script = REPOSITORY / "scripts/study/figure.py"
    own = f"{script.read_text()}from velalign.paper.claims.verdicts import TOLERANCE\n"
    copy.write(script.relative_to(REPOSITORY), own)
    assert "study_figure" in copy.run("sweep", "--cores", "1")
    options = edited("TOLERANCE = 0.2", "src/velalign/paper/claims/verdicts.py")
    assert copy.planned("sweep", **options) == {"study_figure": 1}


def test_words_checks_a_moved_folder_and_another_path_to_python_rerun_nothing(
    fresh, edited, tmp_path
):
    fresh.configure(tau=0.5, seeds=1)
    fresh.run("sweep", "--cores", "2")
    fresh.folder = fresh.folder.rename(tmp_path / "moved")
    (tmp_path / "python").symlink_to(sys.prefix)
    python = tmp_path / "python" / Path(REAL_PYTHON).relative_to(sys.prefix)
    added = '"""Words."""  # more\ndef check_more():\n    raise InputError("is wrong")'
    files = ("model/model.py", "model/starts.py", "simulation/kernel.py", "inputs/shapes.py")
    options = edited(added, *(f"src/velalign/{file}" for file in files))
    command = [python, "-m", "snakemake", "sweep", "--dry-run"]
    done = subprocess.run(command, cwd=fresh.folder, capture_output=True, text=True, **options)
    assert "Nothing to be done" in done.stdout + done.stderr


def test_damage_is_rebuilt(copy, finished):
    def change_a_digit(text):
        return json.dumps(json.loads(text) | {"turnaround_time": 1.0}).encode()

    copy.planned("sweep")
    first, second = (copy.folder / "results/fits").glob("*.json")
    spoil(first, change_a_digit)
    spoil(second.parent / ".receipts" / second.name, lambda _: b"\xff\x00")
    for file in filter(Path.is_file, (copy.folder / ".snakemake/velalign").rglob("*")):
        spoil(file, lambda text: text[:20] + b"\xff")
    assert copy.planned("sweep") == {"fit_turnaround": 2, **AFTER_THE_FITS}
    assert_frame_equal(copy.sweep(), finished.table("sweep"))
    spoil(copy.folder / TABLE, lambda text: text[:-30])
    assert copy.planned("sweep") == AFTER_THE_FITS


def test_a_damaged_run_is_named(copy):
    damaged = next((copy.folder / "results/runs").glob("*/intervals.parquet"))
    spoil(damaged, lambda data: data[:-50])
    copy.configure(fit={"cutoff": 3})
    output = copy.run("sweep", "--cores", "2", fails=True)
    assert f"{damaged.relative_to(copy.folder)} is damaged" in output
    damaged.unlink()
    assert copy.planned("sweep")["simulate"] == 1


def test_figures_are_redrawn_without_the_runs(copy):
    shutil.rmtree(copy.folder / "results/runs")
    before = (copy.folder / FIGURE).read_bytes()
    copy.configure(output={"dpi": 50}, tau=0.9)
    copy.run("sweep", "--cores", "1", "--config", "redraw=true")
    assert len((copy.folder / FIGURE).read_bytes()) < len(before) / 2
    assert not (copy.folder / "results/runs").exists()

    spoil(copy.folder / TABLE, lambda text: text[:-30])
    output = copy.run("sweep", "--cores", "1", "--config", "redraw=true", fails=True)
    assert f"{TABLE} is damaged" in output


def test_a_table_that_a_redrawn_figure_lacks_is_named(copy):
    (copy.folder / "results/tables/sweep_theory.csv").unlink()
    copy.configure(output={"dpi": 50})
    output = copy.run("sweep", "--cores", "1", "--config", "redraw=true", fails=True)
    assert "results/tables/sweep_theory.csv is missing" in output
    assert (copy.folder / FIGURE).exists()


def test_a_folder_with_another_runs_files_is_named_and_harms_no_table(copy, finished):
    right, *_, spoilt = sorted(Path("results/runs", it.name) for it in copy.folder.glob("*/runs/*"))
    shutil.copytree(copy.folder / right, copy.folder / spoilt, dirs_exist_ok=True)
    output = copy.run(TABLE, "--cores", "1", fails=True)
    assert f"{spoilt} holds the files of another run" in output
    shutil.copytree(finished.folder / spoilt, copy.folder / spoilt, dirs_exist_ok=True)
    assert_frame_equal(copy.sweep(), finished.table("sweep"), check_exact=True)


def test_a_measurement_follows_its_own_code_alone_and_cost_agrees(fresh, edited, monkeypatch):
    def planned_and_costed(*files):
        monkeypatch.setenv("PYTHONPATH", edited("EDITED = True", *files)["env"]["PYTHONPATH"])
        return fresh.planned("sweep").get("measure", 0), fresh.command("cost", "sweep")["sweep"][
            "to_run"
        ]

    fresh.configure(tau=0.5, error=0.1)
    fresh.sweep()
    unrelated = ("__init__.py", "cli/__init__.py", "theory/laws.py", "simulation/reference.py")
    assert planned_and_costed(*(f"src/velalign/{file}" for file in unrelated)) == (0, 0)
    # A job whose kernel is already compiled never imports this file.
    assert planned_and_costed("src/velalign/measurement/kernel.py") == (1, 1)


def test_cost_counts_a_deleted_run_only_once_it_is_needed_again(copy):
    shutil.rmtree(copy.folder / "results/runs")
    assert copy.planned("sweep") == {}
    assert copy.command("cost", "sweep")["sweep"]["to_run"] == 0
    copy.configure(fit={"cutoff": 3})
    assert (
        copy.planned("sweep")["simulate"] == copy.command("cost", "sweep")["sweep"]["to_run"] == 4
    )


def test_touch_does_not_pass_a_stale_result_off_as_current(copy):
    copy.configure(output={"dpi": 50})
    copy.run("sweep", "--cores", "1", "--touch")
    assert copy.planned("sweep") == {"study_figure": 1}
