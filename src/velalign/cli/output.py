"""The rules that velalign 0.1.0 copied into a folder import this first, and learn what to do."""

import sys
from typing import NoReturn

UPGRADE = (
    "This folder holds a copy of an earlier velalign's rules. Run `velalign init --upgrade .` in "
    "it. That keeps config/, results/ and figures/, and moves the old rules and scripts aside."
)


def __getattr__(name: str) -> NoReturn:
    if name != "plain_errors":
        raise AttributeError(name)
    sys.exit(UPGRADE)
