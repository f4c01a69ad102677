import inspect

import pytest

from velalign import InputError, infer
from velalign.pipeline.config.experiments import InferOptions, references
from velalign.pipeline.config.loading import load_config
from velalign.tracks.reading.options import ReadingOptions


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "params.yaml").write_text(f"experiments:\n  {text}")
        return load_config([tmp_path / "params.yaml"]).experiments

    return load


def test_every_option_of_infer_is_a_key():
    options = {*vars(ReadingOptions()), *inspect.signature(infer).parameters}
    assert options - {"seed", "quick"} == set(InferOptions.model_fields)


def test_a_replicate_inherits_what_it_does_not_set(load):
    (condition,) = load(
        "a: {width: 3, keep_jumps: true, sheet: 2, replicates: "
        "{1: {free: x.csv}, 2: {free: y.csv, width: , keep_jumps: false}}}"
    ).values()
    found = {name: (a.width, a.keep_jumps, a.sheet) for name, a in condition.analyses().items()}
    assert found == {"1": (3, True, "2"), "2": (None, False, "2")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "control: {free: a}\n  b: {free: b, against: Control}",
            r"b.against \(.*3\).*mean control",
        ),
        ("a: {free: a, against: a}", "must name another condition"),
        ("a: {free: a}\n  b: {free: b, against: a, law: sine}", "b.against.*another `law`"),
        ("a: {free: a, replicates: {one: {confined: b}}}", "a.free.*move this there"),
        ("a: {confined: [b, c], width: [1, 5, 15]}", "3 values of `width` for 2 entries"),
        ("a: {confined: [b, c], width: 1 5}", r"a.width.*a list as in \[1, 5, 15\]"),
        ("a: {confined: [b, c], width: [1, -5]}", "a.width.*0 or more"),
        ("a: {replicates: {one: }}", "replicate one needs `free`"),
        ("a: {replicates: {one: {fre: b}}}", "one.fre.*did you mean free"),
        ("a: {replicates: [one, two]}", "a.replicates.*must be a section"),
        ("a: {free: [{day}]}", "a.free.*in 'quotes'"),
    ],
)
def test_errors_name_the_key_and_the_fix(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(("control", "expected"), [("null", {"a": "null"}), ("wild", {})])
def test_against_null_names_a_null_mutant_if_there_is_one(load, control, expected):
    assert references(load(f"{control}: {{free: a}}\n  a: {{free: b, against: null}}")) == expected


def test_widths_keep_their_order_and_confined_cells_may_stand_alone(load):
    (condition,) = load("a: {confined: [b, c, d], width: [15, 0, 15]}").values()
    assert condition.width == [15, 0, 15]


def test_a_new_match_of_a_wildcard_changes_the_checksums(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    analysis = InferOptions(free=["day [1]*.csv"])
    with pytest.raises(InputError, match=r"key: no file matches day \[1\]\*.csv; paths start at"):
        analysis.checksums("key")
    for count, name in enumerate(["day [1] a.csv", "day [1] {b}.csv"], 1):
        (tmp_path / name).write_text(name)
        assert len(analysis.checksums("key")) == count
