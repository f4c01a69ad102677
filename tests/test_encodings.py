"""Commands print to any pipe: on Windows that is cp1252 or the like, which has no τ."""

import io
import sys

import pytest

from velalign.cli import COMMANDS, main


def printed(monkeypatch, encoding, *arguments):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    with pytest.raises(SystemExit):
        main(arguments)
        sys.exit()
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_symbols_are_spelled_out(monkeypatch, encoding):
    assert "tau from a measured" in printed(monkeypatch, encoding, "--help")
    for command in COMMANDS:
        assert "\\u" not in printed(monkeypatch, encoding, command, "--help")
    theory = printed(monkeypatch, encoding, "theory", "--tau", "0.3")
    assert "tau = 0.3" in theory
    assert "\\" not in theory


def test_other_text_is_escaped_only_where_it_must_be(monkeypatch):
    assert "é\\u7ec6.csv does not exist" in printed(monkeypatch, "cp1252", "tracks", "é细.csv")
    assert "é细\\udce9.csv" in printed(monkeypatch, "utf-8", "tracks", "é细\udce9.csv")
