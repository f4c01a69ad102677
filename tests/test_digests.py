"""The digest of code follows what it does, and nothing else."""

import pytest

from velalign.base import digests

SCRIPT = '''"""Says hello."""
class Greeting:
    volume: int = 0
    """In decibels."""
def main(job):
    """Loudly."""
    return Greeting.volume + 1  # one more
'''


@pytest.fixture
def digest_of(tmp_path, monkeypatch):
    monkeypatch.setenv("VELALIGN_CACHE_DIR", str(tmp_path))

    def digest_of(script=SCRIPT):
        digests._source_digest.cache_clear()
        (tmp_path / "script.py").write_text(script)
        return digests.code_digest([tmp_path / "script.py"])

    return digest_of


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


def test_a_damaged_cache_is_not_believed(digest_of, tmp_path):
    before = digest_of()
    (kept,) = tmp_path.glob("code/*")
    kept.write_text(kept.read_text()[3:])
    assert digest_of() == before
