import json

import pytest
import yaml
from working_copy import WorkingCopy

from velalign import synthetic

TRUTH = {"control": 0.3, "=Taxol $5 & <b>/day": 1.0}


def test_conditions_are_analysed_and_drawn_side_by_side(tmp_path):
    copy, conditions = WorkingCopy(tmp_path), {}
    for index, (name, tau) in enumerate(TRUTH.items()):
        unit, per_hour = [("h", 1), ("min", 60)][index]
        conditions[name] = {
            "confined": f"in <b> stripes {index}.csv",
            "free": [f"free {index}.csv"],
        }
        files = conditions[name]["confined"], *conditions[name]["free"]
        for tracks, file in zip(synthetic.experiment(tau, seed=1), files, strict=True):
            points = tracks.points.assign(t=tracks.points["t"] * per_hour)[["track", "t", "x", "y"]]
            header = ["track", f"t [{unit}]", "x [um]", "y [um]"]
            points.to_csv(copy.folder / file, header=header, index=False)
    config = copy.folder / "config/params.yaml"
    config.write_text(yaml.safe_dump({"experiments": conditions}, sort_keys=False))
    assert copy.planned()["experiment"] == 2

    copy.run("experiments", "--cores", "2")

    rows = copy.table("experiments").set_index(["quantity", "condition"])
    for name, tau in zip(["control", "'=Taxol $5 & <b>/day"], TRUTH.values(), strict=True):
        for quantity, truth in {"tau": tau, "speed": 30, "persistence_time": 1}.items():
            row = rows.loc[quantity, name]
            assert row["value"] == pytest.approx(truth, abs=row["ci_high"] - row["ci_low"])
    assert (copy.folder / "figures/experiments.png").exists()
    (page,) = (copy.folder / "results/experiments").glob("*Taxol*/report.html")
    assert "&lt;b&gt;/day" in page.read_text()
    assert json.loads(page.with_name("summary.json").read_text())["time_unit"] == "min"

    (copy.folder / "free 0.csv").write_text("track,t,x,y\n")
    assert copy.planned("experiments")["experiment"] == 1
    assert "free 0.csv" in copy.run("experiments", "--cores", "2", fails=True)
    (copy.folder / "free 0.csv").unlink()
    assert "experiments.control: there is no file free 0.csv" in copy.run("-n", fails=True)
