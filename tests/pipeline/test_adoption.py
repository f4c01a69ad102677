"""Stored runs outlive a change of code if, and only if, their numbers do."""

import dataclasses
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from working_copy import REPOSITORY

from velalign import InputError, Model, Run, load, simulate
from velalign.base.digests import digest
from velalign.base.files import atomic
from velalign.pipeline import adoption, stored
from velalign.pipeline.adoption import adopt
from velalign.pipeline.config.loading import load_config
from velalign.pipeline.plan import WorkflowPlan
from velalign.simulation.runner import CHECKPOINT, SPOOL
from velalign.storage.reader import checked_header

GRID = {"tau": 0.5, "kappa": 10, "time": 6400, "dt": 1e-3, "seed": 1}
EARLIER = Path("results/runs/tau0.5_kappa10_seed1_time6400_dt0.001_0123456789ab")


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """It asks for one run, which is stored under an earlier name. A tenth of it is replayed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(adoption, "LEAST_CELL_STEPS", 640_000)
    plan = WorkflowPlan(load_config([]))
    plan.runs(**GRID)
    (run,) = plan.run_named.values()
    simulate(run, EARLIER)
    return plan


def adoptable(plan):
    (name,) = plan.run_named
    return stored.EarlierRuns(plan.results, plan.run_named).standing_in_for(name)


def in_first_format(folder, change=lambda name, rows: rows, cpu=None):
    """Store the run again as the first release did, whose files have no seal, and name it so."""
    header = checked_header(folder) | {"format_version": 1}
    header["software"]["cpu"] = cpu or header["software"]["cpu"]
    for file in folder.glob("*.parquet"):
        table = pq.read_table(file)
        table = table.select([name for name in table.column_names if name != "turns"])
        schema = table.schema.with_metadata({"velalign": json.dumps(header)})
        rows = change(file.stem, table.to_pandas())
        pq.write_table(pa.Table.from_pandas(rows).cast(schema), file)
    named = digest(json.dumps(header["run"], sort_keys=True), header["software"]["kernel"])
    return folder.rename(folder.with_name(f"tau0.5_kappa10_seed1_{named}"))


@pytest.mark.parametrize("release", [in_first_format, Path])
def test_a_run_with_the_same_numbers_is_renamed_with_all_in_its_folder(plan, release):
    folder, (name,) = release(EARLIER), plan.run_named
    (folder / "notes.txt").write_text("mine")
    before = load(folder)
    assert adoptable(plan) == [folder]
    Path("results/runs", name).mkdir()  # as an interrupted job leaves it

    target = adopt(folder)

    assert list(Path("results/runs").iterdir()) == [target]
    assert plan.is_stored(name)
    assert load(target).trajectory.equals(before.trajectory)
    assert (target / "notes.txt").read_text() == "mine"
    assert adopt(target) == target


def last_bit_of_one_position(name, rows):
    if name == "trajectory":
        row = rows.query("replica == 31 and step == 20_000").index
        rows.loc[row, "y"] = np.nextafter(rows.loc[row, "y"], np.inf)
    return rows


def one_crossing_a_step_later(name, rows):
    if name == "intervals":
        first, second = rows.query("replica == 17").index[:2]
        rows.loc[[first, second], "steps"] += [1, -1]
    return rows


def one_sample_fewer(name, rows):
    return rows.query("step < step.max()") if name == "trajectory" else rows


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (last_bit_of_one_position, "other trajectories"),
        (one_crossing_a_step_later, "other turnarounds"),
        (one_sample_fewer, "another length"),
    ],
)
def test_the_least_difference_is_refused_and_no_longer_offered(plan, change, reason):
    folder = in_first_format(EARLIER, change)
    with pytest.raises(InputError, match=reason):
        adopt(folder)
    assert list(Path("results/runs").iterdir()) == [folder]
    assert adoptable(plan) == []


def test_a_run_from_another_cpu_is_kept_for_a_try_there(plan):
    folder = in_first_format(EARLIER, last_bit_of_one_position, cpu="apple-m1")
    with pytest.raises(InputError, match=r"another kind of CPU \(apple-m1\)"):
        adopt(folder)
    assert adoptable(plan) == [folder]


def test_damage_past_the_replayed_part_is_found(plan):
    file = EARLIER / "trajectory.parquet"
    data = bytearray(file.read_bytes())
    data[data.index(b"velalign") - 100] ^= 1
    file.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        adopt(EARLIER)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [Model(tau=0.3, cells=25, length=100), Model(tau=0.3, geometry="box", cells=9, length=12)],
)
def test_many_cells_replay_the_same_and_not_with_another_setting(tmp_path, monkeypatch, model):
    monkeypatch.setattr(adoption, "LEAST_CELL_STEPS", 0)
    run = Run(model=model, time=200, dt=1e-4, burn_in=0.1, replicas=2, sample_interval=3)
    simulate(run, tmp_path)
    assert adoption.replayed_steps(run) == 30_000
    assert adoption.difference(tmp_path, run) is None
    assert adoption.difference(tmp_path, dataclasses.replace(run, burn_in=0.2))


@pytest.mark.parametrize(
    "name",
    [
        "mine",
        "tau0.5_kappa10_seed1_202612251200",
        "tau0.5_kappa10_seed1_0123456789ab",
        "tau0.5_kappa10_seed1_commit_0123456789ab",
        "tau0.5_kappa10_seed1_time6400_dt0.001_202612251200",
        f"{EARLIER.name}_backup",
    ],
)
def test_a_folder_that_the_user_named_is_left_alone_though_it_holds_a_run(plan, name):
    folder = EARLIER.rename(EARLIER.with_name(name))
    assert not stored.is_removable(folder)
    assert adoptable(plan) == []


def test_only_velaligns_files_are_deleted(plan):
    copy = shutil.copytree(EARLIER, EARLIER.with_name(EARLIER.name.replace("ab", "cd")))
    for name in ("notes.txt", "mine.parquet", ".hidden", ".trajectory.parquet.ab12.partial"):
        (EARLIER / name).touch()
    for folder in (EARLIER, copy):
        assert stored.is_removable(folder)
        stored.delete_run(folder)
    assert {file.name for file in EARLIER.iterdir()} == {"notes.txt", "mine.parquet", ".hidden"}
    assert not copy.exists()
    assert not stored.is_removable(EARLIER)


def test_an_unfinished_run_is_listed_and_deleted_unless_it_is_being_simulated(plan):
    (folder := EARLIER.with_name(EARLIER.name.replace("ab", "cd"))).mkdir()
    for name in (CHECKPOINT, SPOOL):
        (folder / name).write_bytes(b"12345")
    stored.list_runs(plan.results)
    row = Path("results/runs.csv").read_text().splitlines()[2]
    assert row.startswith(folder.name) and row.endswith(",10,unfinished")
    with atomic(folder / "intervals.parquet") as partial:
        partial.touch()
        assert not stored.delete_run(folder)
        assert (folder / CHECKPOINT).exists()
    assert stored.delete_run(folder)
    assert not folder.exists()


@pytest.mark.slow
def test_a_runs_name_covers_the_code_that_a_simulation_loads(tmp_path):
    program = """
import sys, velalign, velalign.simulation.kernel
velalign.simulate(velalign.Run(model=velalign.Model(tau=1, kappa=10), time=6400, dt=1e-3), "run")
print(*(it.__file__ for name, it in sys.modules.items() if name.startswith("velalign.")), sep="\\n")
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    package = REPOSITORY / "src/velalign"
    others = {Path(file).relative_to(package).parts[0] for file in loaded.splitlines()}
    assert others == {"base", "inputs", "model", "simulation", "storage"}
