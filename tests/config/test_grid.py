"""Lists of settings, and the models that they span."""

import pytest
from pydantic import ValidationError

from velalign import AccuracyWarning, InputError, Model
from velalign.pipeline.config.grid import SETTINGS, grid_of

Everything = grid_of()


def test_every_setting_of_the_model_has_a_key_with_its_default():
    assert tuple(Everything.model_fields) == ("together", "start", "x_axis", "y_axis", *SETTINGS)
    assert Everything(tau="0.3").models() == [Model(tau=0.3)]


def test_traps_and_walls_stand_side_by_side_and_tau_varies_fastest():
    models = Everything(tau=[0.5, 0.3], kappa=[10], width=["1e-2"], law=["sine", "cross"]).models()
    assert models == [
        Model(tau=tau, law=law, **across)
        for law in ("cross", "sine")
        for across in ({"kappa": 10}, {"width": 0.01})
        for tau in (0.3, 0.5)
    ]


def test_a_setting_without_effect_adds_no_point():
    lists = {"ends": ["no", "true"], "length": [10, 20], "speed_spread": [0, 1]}
    models = Everything(tau=1, speed_time=[2, 3], kappa_cell=30, **lists).models()
    assert len(models) == (1 + 2) * (1 + 2)
    assert Model(tau=1) in models


def test_a_list_without_any_effect_is_pointed_out():
    with pytest.warns(AccuracyWarning, match="length lists 2 values.*ends: true"):
        assert len(Everything(tau=1, length=[10, 20]).models()) == 1


@pytest.mark.parametrize("bad", [{"ends": ["maybe"]}, {"law": [["sine"]]}, {"cells": [1.5]}])
def test_a_value_of_the_wrong_kind_is_refused(bad):
    with pytest.raises(ValidationError, match="must be"):
        Everything(tau=1, **bad)


def test_a_huge_grid_is_refused_before_it_is_built():
    many = {"from": 1, "to": 2, "count": 10_000}
    with pytest.raises(InputError, match="1,000,000,000,000 points"):
        Everything(tau=many, kappa=many, speed_spread=many).models()


def test_each_parameter_is_an_axis_where_a_formula_uses_it():
    numbers = {"b": {"from": "-0.3", "to": "0.3", "count": 3}, "c": ["1", "2"]}
    grid = Everything(tau=1, torque=["none", "b*cos(theta) + c"], parameters=numbers)
    assert [dict(model.parameters) for model in grid.models() if model.torque] == [
        {"b": b, "c": c} for b in (-0.3, 0, 0.3) for c in (1, 2)
    ]
    assert grid.models().count(Model(tau=1)) == 1
    with pytest.warns(AccuracyWarning, match="no formula uses the parameter b"):
        Everything(tau=1, parameters={"b": 1}).models()


@pytest.mark.parametrize(
    "together",
    [
        [{"tau": "1", "kappa": "30"}, {"tau": "0.1", "kappa": "300"}],
        {"tau": ["1", "0.1"], "kappa": ["30", "300"]},
    ],
)
def test_settings_can_change_together(together):
    grid = Everything(together=together, width=1, law=["cross", "sine"])
    assert {(it.tau, it.kappa, it.law) for it in grid.models()} == {
        (*pair, law) for pair in ((1, 30), (0.1, 300)) for law in ("cross", "sine")
    }
    assert "kappa" not in grid.setting_columns()


def test_kinds_and_a_start_come_from_text():
    start = [{"x": "-2", "y": "0", "theta": "0", "kind": name} for name in "ba"]
    kinds = {"a": {"radius": "0.5", "parameters": {"g": "2"}}, "b": {"g": "-1"}}
    grid = Everything(
        tau=1, geometry="box", length=9, torque="g", kinds=kinds, start=start, cells=2
    )
    (model,) = grid.models()
    assert model.numbers_by_cell()["g"].tolist() == [-1, 2]
    assert grid.starts()["burn_in"] == 0


def test_a_starts_rows_give_the_cells_before_settings_are_dropped_as_idle():
    start = [{"x": 0, "y": 0, "theta": 1}, {"x": 0, "y": 3, "theta": 1}]
    (model,) = Everything(tau=1, length=20, attraction=1, start=start).models()
    assert model == Model(tau=1, length=20, attraction=1, cells=2)
