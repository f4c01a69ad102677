"""Turning the bytes of a user's file into text."""

from bs4 import UnicodeDammit


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text from `encoding`, from what a byte-order mark says, or else from UTF-8 or Latin-1."""
    stated = [encoding] if encoding else []
    usual = ["utf-8", "windows-1252", "latin-1"]
    return UnicodeDammit(data, stated, user_encodings=usual).unicode_markup or ""
