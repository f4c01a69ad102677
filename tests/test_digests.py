"""The digest of code follows what it does, and nothing else."""

import re
import sys

import pytest

from velalign import Model, Run
from velalign.base import digests, sources
from velalign.simulation.runner import stream

SCRIPT = '''"""Says hello."""
class Greeting:
    volume: int = 0
    """In decibels."""
def main(job):
    """Loudly."""
    return Greeting.volume + 1  # one more
'''


@pytest.fixture
def digest_of(tmp_path):
    def digest_of(script=SCRIPT, numbers_only=False):
        (tmp_path / "script.py").write_text(script)
        return digests.code_digest([tmp_path / "script.py"], numbers_only)

    return digest_of


@pytest.mark.parametrize("damage", [b"", b"12ab", bytes(12)])
def test_a_kept_digest_that_was_cut_short_is_made_again(digest_of, damage, tmp_path, monkeypatch):
    monkeypatch.setenv("VELALIGN_CACHE_DIR", str(tmp_path))
    digests._source_digest.cache_clear()
    first = digest_of()
    (kept,) = tmp_path.glob("code/*.digest")
    kept.write_bytes(damage)
    digests._source_digest.cache_clear()
    assert digest_of() == first
    assert kept.read_bytes() != damage


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("one more", "two"),
        ('    """Loudly."""\n', ""),
        ("hello", "hi"),
        ("decibels", "bels"),
        (" + 1", "+(1)"),
    ],
)
def test_words_and_layout_do_not_count(digest_of, old, new):
    assert digest_of(SCRIPT.replace(old, new)) == digest_of()


def test_every_change_of_meaning_counts(digest_of):
    values = ["0", "0.0", "False", "None", "''", "'0'", "[]", "[0]", "[[]]", "()", "-0", "(", "["]
    found = {digest_of(SCRIPT.replace("= 0", f"= {value}")) for value in values}
    assert len(found | {digest_of(SCRIPT.replace("+", "-"))}) == len(values) + 1


CHECKED = """
from velalign.base.errors import InputError
def check_room(model):
    return model.cells < 9
def step(model, kernel):
    check_room(model)
    if len(model.kinds) > 5:
        reason = f"{model.kinds} is too many"
        raise InputError(reason, "kinds")
    if kernel(1) < 0:
        raise InputError("failed")
    return "cross dot radius", "0.5 * kappa * x**2"
"""


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("import InputError", "import AccuracyWarning, InputError", False),
        ("< 9", "< 10", False),
        ("    check_room(model)\n", "    warnings.warn('coarse')\n", False),
        ("> 5", "> 6", False),
        ("is too many", "are more than {5} kinds", False),
        ("failed", "broke", False),
        ("kernel(1)", "kernel(2)", True),
        ("cross dot", "dot cross", True),
        ("0.5 * kappa", "0.6 * kappa", True),
    ],
)
def test_checks_and_messages_change_no_numbers(digest_of, old, new, counts):
    edited = CHECKED.replace(old, new)
    assert digest_of(edited) != digest_of(CHECKED)
    assert (digest_of(edited, numbers_only=True) != digest_of(CHECKED, numbers_only=True)) == counts


def test_no_compiled_function_is_named_as_a_check():
    """Calls to it would not count, and a stale kernel would be used."""
    for file in [*sources.KERNEL.own_files(), *sources.MEASUREMENT.own_files()]:
        assert not re.search(r"@(inline|njit|intrinsic).*\n *def _?(check|warn)_", file.read_text())


@pytest.mark.parametrize(
    "model",
    [
        Model(tau=0.3),
        Model(tau=0.3, geometry="shape", shape="POLYGON ((0 0,9 0,0 9,0 0))", torque="x / 9"),
    ],
)
def test_code_that_is_left_out_of_a_runs_name_only_checks_it(model):
    run, uncounted = Run(model=model, time=0.01, burn_in=0), set()
    counted = set(map(str, sources.KERNEL.own_files()))
    layers = tuple(str(sources.PACKAGE / layer) for layer in ("model", "simulation"))

    def note(frame, event, _):
        code = frame.f_code
        if event == "call" and code.co_filename.startswith(layers):
            is_called_by_counted_code = frame.f_back.f_code.co_filename in counted
            if is_called_by_counted_code and code.co_filename not in counted:
                uncounted.add(code.co_name)

    list(stream(run))  # which compiles, and imports
    sys.setprofile(note)
    try:
        list(stream(run))
    finally:
        sys.setprofile(None)
    harmless = ("check", "warn", "__", "next_look")  # the last only says when to check
    assert not [name for name in uncounted if not name.startswith(harmless)]
