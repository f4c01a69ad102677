from itertools import count

import pytest

from velalign.pipeline.code import code_digest

SCRIPT = '''"""Says hello."""
def main(job):
    """Loudly."""
    import helper
    return helper.VALUE + 1  # one more
'''


@pytest.fixture
def digest_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    numbers = count()

    def digest_of(script=SCRIPT, helper="VALUE = 0"):
        (folder := tmp_path / str(next(numbers))).mkdir()
        (folder / "helper.py").write_text(helper)
        (folder / "script.py").write_text(script)
        return code_digest(folder / "script.py")

    return digest_of


@pytest.mark.parametrize(
    ("old", "new"),
    [("one more", "two"), ('    """Loudly."""\n', ""), ("hello", "hi"), (" + 1", "+(1)")],
)
def test_words_and_layout_do_not_count(digest_of, old, new):
    assert digest_of(SCRIPT.replace(old, new)) == digest_of()


def test_every_change_of_meaning_counts(digest_of):
    values = ["0", "0.0", "False", "None", "''", "'0'", "[]", "[0]", "[[]]", "()", "-0"]
    digests = {digest_of(helper=f"VALUE = {value}") for value in values}
    assert len(digests | {digest_of(SCRIPT.replace("+", "-"))}) == len(values) + 1


def test_a_damaged_cache_is_not_believed(digest_of, tmp_path):
    before = digest_of()
    for kept in (tmp_path / ".snakemake").rglob("code/*"):
        kept.write_text(kept.read_text()[:-3])
    assert digest_of() == before
