from functools import reduce

import pytest
import yaml
from working_copy import REPOSITORY

from velalign import InputError
from velalign.pipeline.config.loading import all_keys, as_typed, load_config
from velalign.pipeline.config.schema import Config
from velalign.pipeline.config.study import Study

PARAMS = REPOSITORY / "config/params.yaml"
CLEAN = "sweep:\n  tau: [0.5, 1]\n  kappa: [10]\n  time: 1000000\n  dt: 0.0001\n"


@pytest.fixture
def load(tmp_path):
    def load(*texts, encoding="utf-8"):
        files = [tmp_path / f"file{index}.yaml" for index in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_bytes(text.encode(encoding))
        return load_config(files)

    return load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.0001", "1e-4"),
        ("0.0001", "'1.0E-4'"),
        ("1000000", "1_000_000"),
        ("1000000", "1e6  # a million"),
        ("[0.5, 1]", '[1.0, ".5", 1]'),
        ("[0.5, 1]", "{from: 0.5, to: 1, count: 2}"),
        ("[10]", "10"),
        ("[10]", "\n  - 1e1"),
        ("\n", "\r\n"),
        ("sweep", "\ufeffsweep"),
        ("sweep", "fit:\nsweep"),
    ],
)
def test_other_spellings_give_the_same_config(load, old, new):
    assert load(CLEAN.replace(old, new)) == load(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-16", "latin-1"])
def test_other_encodings(load, encoding):
    assert load(f"# 30 µm/h\n{CLEAN}", encoding=encoding) == load(CLEAN)


def test_ranges(load):
    sweep = load(
        "sweep:\n  tau: {from: 0.1, to: 0.4, count: 4}\n"
        "  kappa: {from: 1, to: 1e3, count: 4, spacing: log}"
    ).sweep
    assert (sweep.tau, sweep.kappa) == ([0.1, 0.2, 0.3, 0.4], [1, 10, 100, 1000])


def test_an_overlay_merges_sections_and_replaces_values(load):
    ranged = "sweep: {tau: {from: 1, to: 4, count: 3, spacing: log}, kappa: 5, width: 1}"
    sweep = load(ranged, "sweep: {tau: {from: 1, to: 3, count: 3}, width: }").sweep
    assert (sweep.tau, sweep.kappa, sweep.width) == ([1, 2, 3], [5], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "sweep:\n  kapa: [1]",
            r"sweep.kapa \(.*file1.yaml, line 2\): unknown key; did you mean kappa",
        ),
        ("Sweep: {}", "did you mean sweep"),
        ("dt: 1e-3", "can be set as simulation.dt, sweep.dt"),
        ("sweep:\n  tau: 1\n  tau: 2", r"sweep.tau \(.*line 3\): repeats the key at .*line 2"),
        ("sweep: {}\nsweep: {}", "repeats the key"),
        ("sweep: {tau: [0,3]}", "sweep.tau.*greater than 0.*write 0.3"),
        ("sweep:\n  tau: 0,3", "sweep.tau.*write 0.3"),
        ("sweep: {kappa: [1,000]}", "sweep.kappa.*not 0,3 and 1,000"),
        ("sweep: {seeds: []}", "sweep.seeds.*at least one"),
        ("sweep: {tau: [nan]}", "sweep.tau.*finite"),
        ("sweep: {tau: yes}", "sweep.tau.*not a number"),
        ("walls: {time: }", "walls.time.*no value"),
        ("sweep: {dt: [1e-4, 1e-3]}", "sweep.dt.*one number"),
        ("sweep: {seeds: [1.5]}", "sweep.seeds.*whole number"),
        ("sweep: {law: sin}", "sweep.law.*arcsin, sine, cross"),
        ("sweep: {ends: maybe}", "sweep.ends.*true or false"),
        ("collective: {tau: [1]}", "collective.tau.*under a name.*collective: {mine: {tau"),
        ("sweep: 3", "sweep.*must be a section"),
        ("sweep: {tau: {start: 1}}", "sweep.tau.*a range is written"),
        ("sweep: {kappa: {from: 0, to: 1, count: 3, spacing: log}}", "cannot reach 0"),
        ("trains: {cells: 1}", r"trains.cells \(.*line 1\): must be 2 or more"),
        ("msd: {time: 1000}", "msd.time.*3000 or more"),
        ("sweep: {tau: {from: 1, to: 2, count: 1e12}}", "sweep.tau.*count.*10,000"),
        ("sweep:\n\ttau: 1", "line 2: not valid YAML"),
        ("- 1", "must hold sections"),
        ("a: &a [*a]", "too large or too deeply nested"),
        ("output: {results: 'a{b}'}", "output.results.*braces"),
        ("experiments: {drug: {persistence: 1}}", "experiments.drug.*: needs .*`free`"),
        ("a: " + "[" * 600 + "]" * 600, "too large or too deeply nested"),
        ("a: &a {<<: *a}", "too large or too deeply nested"),
        ("? [&a [1, 1], [*a, *a]]\n: 1", "line 1: a key must be a name"),
        (r'output: {results: "\UFFFFFFFF"}', "not valid YAML"),
        (r'"\ud800": 1', "line 1: a . escape stands for no character"),
        ("sweep: {<<: 3}", "<< takes a section"),
        ("experiments: {drug: {fre: a.csv}}", "experiments.drug.fre.*did you mean free"),
    ],
)
def test_errors_name_the_key_and_the_fix(load, text, message):
    with pytest.raises(InputError, match=message):
        load(CLEAN, text)


def test_a_merge_shares_settings_and_gives_way_to_a_sections_own(load):
    config = load(
        "angles: &long {time: 7, tau: 2}\nturnaround: &short {time: 3}\n"
        "sweep:\n  tau: 5\n  <<: [*short, *long]"
    )
    assert (config.sweep.tau, config.sweep.time) == ([5], 3)


@pytest.mark.shipped
def test_params_yaml_lists_every_key():
    """But for a study's, whose defaults follow from its system, and so cannot be written out."""
    tree, config = yaml.safe_load(PARAMS.read_text()), Config()
    for key in all_keys():
        if "NAME" not in key and not isinstance(reduce(getattr, key[:-1], config), Study):
            assert key[-1] in reduce(dict.get, key[:-1], tree)


@pytest.mark.shipped
def test_a_key_left_out_keeps_the_papers_value():
    own = {"sweep", "sweeps", "experiments"}
    assert load_config([PARAMS]).model_dump(exclude=own) == Config().model_dump(exclude=own)


def test_a_modules_config_is_read_as_typed(tmp_path):
    text = "mine:\n  sweep: {seeds: [010], time: 1:30, dt: 0.001, tau: 2}"
    (tmp_path / "file.yaml").write_text(text)
    given = yaml.safe_load(text)["mine"]
    given["sweep"]["tau"] = 3  # as a Snakefile may
    assert as_typed(given, [tmp_path / "file.yaml"]) == {
        "sweep": {"seeds": ["010"], "time": "1:30", "dt": "0.001", "tau": 3}
    }
