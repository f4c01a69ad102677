"""Turning the bytes of a user's file into text."""

import logging

from bs4 import UnicodeDammit

logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # It warns of every empty file.


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text as a byte-order mark says, or else from `encoding`, UTF-8 or Latin-1."""
    stated = [encoding] if encoding else []
    tried = [*stated, "utf-8", "windows-1252", "latin-1"]
    return UnicodeDammit(data, user_encodings=tried).unicode_markup or ""
