import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from velalign import InputError, Model, Run, load, simulate, storage, turnaround
from velalign.simulation import runner
from velalign.simulation.ensemble import Intervals, Samples

RUN = Run(model=Model(tau=0.5, kappa=10), time=4000, dt=1e-3, replicas=200, fine_time=0.05)
FILES = (storage.INTERVALS, storage.TRAJECTORY)


@pytest.fixture
def folder(tmp_path):
    return simulate(RUN, tmp_path / "a run")


def test_files_open_in_plain_pandas_with_their_settings(folder):
    intervals, trajectory = (pd.read_parquet(folder / name) for name in FILES)
    for frame in (intervals, trajectory):
        assert frame.attrs["format_version"] == 4
        assert Run.from_dict(frame.attrs["run"]) == RUN
        assert {"velalign", "numba", "numpy", "python", "kernel"} <= frame.attrs["software"].keys()
    columns = pq.ParquetFile(folder / storage.INTERVALS).metadata.row_group(0).to_dict()["columns"]
    assert all(column["statistics"]["null_count"] == 0 for column in columns)  # for fastparquet
    per_replica = intervals.groupby("replica")
    assert per_replica["steps"].sum().tolist() == [20_000] * 200
    assert (per_replica["first"].sum() == 1).all()
    assert (~intervals["finished"]).sum() == 200
    last = trajectory[trajectory["replica"] == 199]
    assert last["time"].tolist() == pytest.approx([*np.arange(6) / 100, *range(2, 21, 2)])
    assert last["y"].tolist() == runner.sample_paths(RUN).y[:, 199].tolist()


def test_the_fit_is_the_plain_formula_on_the_file(folder):
    intervals = pd.read_parquet(folder / storage.INTERVALS).query("steps > 2000")
    expected = (intervals["steps"] - 2000).sum() * 1e-3 / intervals["finished"].sum()
    assert turnaround(folder, cutoff=2).fixed_step_time == pytest.approx(expected)


def test_long_runs_come_in_bounded_batches_that_lose_nothing(tmp_path):
    run = Run(model=Model(tau=1, kappa=0), time=4e5, dt=0.01, sample_interval=1)
    batches = list(runner.stream(run))
    for kind, name in ((Intervals, "steps"), (Samples, "x")):
        sizes = [getattr(batch, name).size for batch in batches if isinstance(batch, kind)]
        assert sum(sizes) > 2 * max(sizes)
    simulate(run, tmp_path)
    assert sum(batch["steps"].sum() for batch in storage.interval_batches(tmp_path)) == 4e7
    steps = np.concatenate([block["step"] for block in storage.sample_blocks(tmp_path, "x")])
    assert steps.tolist() == list(range(0, run.steps + 1, 100))


def test_a_later_format_asks_for_an_upgrade(folder):
    table = pq.read_table(folder / storage.INTERVALS)
    later = table.replace_schema_metadata({"velalign": json.dumps({"format_version": 99})})
    pq.write_table(later, folder / storage.INTERVALS)
    with pytest.raises(InputError, match=r"format version 99.*upgrade"):
        turnaround(folder)


def test_nothing_else_is_overwritten(folder, tmp_path):
    before = (folder / storage.INTERVALS).read_bytes()
    with pytest.raises(InputError, match="holds another run"):
        simulate(Run(model=Model(tau=1), time=1), folder)
    assert (simulate(RUN, folder) / storage.INTERVALS).read_bytes() == before
    pd.DataFrame({"mine": [1]}).to_parquet(tmp_path / storage.TRAJECTORY)
    with pytest.raises(InputError, match="not written by velalign"):
        simulate(RUN, tmp_path)


def test_an_interrupted_run_leaves_nothing(tmp_path):
    def interrupt(fraction):
        if fraction > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(RUN, tmp_path, progress=interrupt)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("version", [1, 2])
def test_every_format_still_opens_whole(version):
    """These files were written by the release that brought each format. Never write them again."""
    folder = Path(__file__).parent / f"formats/v{version}"
    assert load(folder).intervals.attrs["format_version"] == version
    run = storage.read_run(folder)
    assert (run.model.tau, run.model.width, run.model.law, run.time) == (0.5, 0.1, "sine", 200)
    assert sum(batch["steps"].sum() for batch in storage.interval_batches(folder)) == 20_000
    (block,) = storage.sample_blocks(folder, "time", "cell", "x", "y", "theta", "speed")
    assert (
        block["y"] == pd.read_parquet(folder / storage.TRAJECTORY)["y"].to_numpy().reshape(-1, 4)
    ).all()
    tail = pd.read_parquet(folder / storage.INTERVALS).query("steps > 200 and finished")
    assert turnaround(folder, cutoff=2).n_tail == len(tail) > 0


def test_format_3_holds_formulas_a_shape_kinds_and_a_start():
    """Written by the release that brought it, from a mask that is long gone."""
    cells = load(Path(__file__).parent / "formats/v3-mixture")
    model, first = cells.run.model, cells.trajectory.query("step == 0")
    assert cells.trajectory.attrs["format_version"] == 3
    assert (model.pair_torque, model.parameters) == ("g*sin(turn)", {"g": 2})
    assert model.pattern.room(0.0).area == pytest.approx(16, rel=0.02)
    assert first[["kind", "radius", "x"]].values.tolist() == [["small", 0.3, -1], ["big", 0.5, 1]]
    assert len(cells.velocities) == len(cells.trajectory) == 6


def test_format_3_says_which_way_each_interval_headed():
    cells = load(Path(__file__).parent / "formats/v3")
    headings = cells.intervals.query("replica == 0")["heading"]
    assert (headings.diff().dropna().abs() == 2).all()
    tail = cells.intervals.query("steps > 200 and finished and heading > 0")
    exposure = (cells.intervals.query("heading > 0")["steps"] - 200).clip(0).sum() * 0.01
    assert turnaround(cells, cutoff=2).fixed_step_up == pytest.approx(exposure / len(tail))


def test_format_4_holds_a_network_and_counts_turns():
    """Written by the release that brought it. A torque of 5 turns the two free cells."""
    cells = load(Path(__file__).parent / "formats/v4-network")
    mesh = cells.run.model.mesh
    assert cells.trajectory.attrs["format_version"] == 4
    assert (cells.run.auto_dt, cells.run.model.speed) == (1e-3, 2)
    assert (mesh.pinned.tolist(), mesh.rest_lengths.tolist()) == ([True, False, False], [2, 2, 1.5])
    pinned, *free = cells.trajectory.query("time == 6")["turns"]
    assert pinned == 0 and min(free) > 2
    assert cells.velocities.query("cell == 0")[["vx", "vy"]].eq(0).all(axis=None)


def test_an_older_run_says_that_it_has_no_turns():
    folder = Path(__file__).parent / "formats/v3"
    assert not storage.has_turns(folder)
    with pytest.raises(InputError, match="stored before velalign counted"):
        list(storage.sample_blocks(folder, "turns"))


def test_an_older_run_whose_cells_left_their_shape_opens_and_says_so():
    formats = Path(__file__).parent / "formats"
    assert load(formats / "v3-escaped").trajectory["y"].min() < -10
    assert "a cell left the shape" in storage.escape_in(formats / "v3-escaped")
    assert storage.escape_in(formats / "v3-mixture") is None
