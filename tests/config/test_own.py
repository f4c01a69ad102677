import pytest

from velalign import InputError
from velalign.pipeline.config.loading import overlay
from velalign.pipeline.config.own import split

DEFAULTS = {"tau": [0.3], "time": 1e5, "bins": 10, "law": "arcsin", "log": False}


@pytest.fixture
def own(tmp_path):
    def own(*texts):
        files = [tmp_path / f"{index}.yaml" for index in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text)
        return split(*overlay(files))[1]

    return own


def test_a_declared_section_is_typed_like_its_defaults_and_merges_with_overlays(own):
    sections = own(
        "mine: {tau: {from: 1, to: 2, count: 3}, bins: 5}", "mine: {time: 1e3, log: yes}"
    )
    expected = {"tau": [1, 1.5, 2], "time": 1000, "bins": 5, "law": "arcsin", "log": True}
    assert dict(sections.declare("mine", **DEFAULTS)) == expected
    assert sections.undeclared() == []


def test_an_undeclared_section_is_passed_on(own):
    sections = own("mine: {dt: 1e-4, seeds: [1, 2], on: true, name: a}")
    assert sections.as_given() == {"mine": {"dt": 1e-4, "seeds": [1, 2], "on": True, "name": "a"}}
    assert sections.undeclared() == ["mine"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mine:\n  tua: 1", r"mine.tua \(.*line 2\): unknown key.*tau"),
        ("mine: {bins: 1.5}", "mine.bins.*whole number"),
        ("mine: {time: long}", "mine.time.*not a number"),
        ("mien: {tau: 1}", "mien.*did you mean mine"),
        ("swep: {tau: 1}", "swep.*did you mean sweep"),
        ("dt: 1e-3", "can be set as simulation.dt"),
        ("colour: red", "colour.*unknown key"),
    ],
)
def test_slips_are_caught(own, text, message):
    sections = own(text)
    with pytest.raises(InputError, match=message):
        sections.declare("mine", **DEFAULTS)
        sections.undeclared()
