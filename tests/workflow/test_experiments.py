import json
import re

import numpy as np
import pandas as pd
import pytest
import yaml
from working_copy import WorkingCopy

from velalign.tracks import synthetic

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

    (copy.folder / "free 0.csv").write_text("track,t,p,q\n1,0,5,6\n1,1,6,8\n1,2,9,7\n")
    assert copy.planned("experiments")["experiment"] == 1
    refusal = copy.run("experiments", "--cores", "2", fails=True)
    assert re.search("experiments.control.*free 0.csv.* x_column:", refusal)
    (copy.folder / "free 0.csv").unlink()
    assert "experiments.control: there is no file free 0.csv" in copy.run("-n", fails=True)


def test_replicates_are_paired_whatever_their_names_files_and_units(tmp_path):
    copy, drug = WorkingCopy(tmp_path), "-{drug} $x_$ </script>!"
    days = {"NA": 0.8, "_{02}": 1.25}
    conditions = {"control": {"replicates": {}}, drug: {"against": "control", "replicates": {}}}
    conditions["control"] |= {"track_column": 1, "time_column": 2, "x_column": 3, "y_column": 4}
    conditions["control"] |= {"length_unit": "um", "time_unit": "h"}
    for condition in conditions.values():
        condition["length"] = 1e5  # so few cells cannot show that their lanes have no ends
    for seed, (day, pace) in enumerate(days.items()):
        size = {"n_tracks": 30, "duration": 24, "frame_interval": 0.25}
        control = synthetic.experiment(0.3, seed=seed, speed=30 * pace, **size)
        treated = synthetic.experiment(0.3, seed=seed + 9, speed=60 * pace, **size)
        with pd.ExcelWriter(copy.folder / f"{day} [x].xlsx") as book:
            for group, plain, fast in zip(("confined", "free"), control, treated, strict=True):
                table = plain.points[["track", "t", "x", "y"]].to_csv(header=False, index=False)
                copy.write(f"{day}/<b> {group} 1.csv", table)
                table = fast.points.assign(t=60 * fast.points["t"])[["track", "t", "x", "y"]]
                header = ["track", "t [min]", "x [um]", "y [um]"]
                table.to_excel(book, sheet_name=group, header=header, index=False)
        for name, pattern in ("control", "DAY/<b> GROUP*.csv"), (drug, "DAY [x].xlsx::GROUP"):
            conditions[name]["replicates"][day] = {
                group: pattern.replace("DAY", day).replace("GROUP", group)
                for group in ("confined", "free")
            }
    config = {"experiments": conditions, "comparison": {"free_label": "{glass}"}}
    copy.write("config/params.yaml", yaml.safe_dump(config, sort_keys=False))

    copy.run("experiments", "--cores", "2")

    table = copy.table("comparisons")
    stated = "condition against quantity ratio ci_low ci_high p_value n_replicates"
    assert list(table)[:8] == stated.split()
    assert set(table["condition"]) == {f"'{drug}"}
    rows = table.set_index("quantity")
    # A diffusivity is lacking on a day whose MSD has not settled.
    assert set(rows["n_replicates"][~rows.index.str.endswith("diffusivity")]) == {2}
    assert rows.loc["measured.free.speed", "ci_low"] > 1.3
    # The days differ by half, so only pairing can find the doubled speed.
    assert rows.loc["speed", "ci_low"] < 2 < rows.loc["speed", "ci_high"]
    assert rows.loc["speed", "p_value"] < 0.05
    for quantity in "tau", "alignment_time", "persistence_time":
        # Two days give Student's interval any width by chance, so the cells' own errors judge.
        own = copy.table("replicates").query("quantity == @quantity")
        error = np.linalg.norm(np.log(own["ci_high"] / own["ci_low"]) / (2 * 1.96)) / 2
        assert abs(np.log(rows.loc[quantity, "ratio"])) < 2 * error < np.log(2)
    assert len(list(copy.folder.glob("results/experiments/*/*/report.html"))) == 4
    surfaces = copy.table("surfaces").set_index(["measure", "condition"])
    assert surfaces["ratio"]["direction_time", "control"] > 1.5
    copy.run("experiments", "--report", "report.html")
    assert "</script>!" not in (copy.folder / "report.html").read_text(encoding="utf-8")
    config["comparison"]["show"] = ["speed", "tau"]
    copy.write("config/params.yaml", yaml.safe_dump(config, sort_keys=False))
    planned = copy.planned("experiments")
    assert (planned["comparisons_figure"], planned.get("experiment", 0)) == (1, 0)
