"""Bring pages up to date with the results: refresh_docs.py results/summary.md PAGE..."""

import sys
from pathlib import Path

from velalign.base.console import plain_errors
from velalign.paper.article.documents import refresh

if __name__ == "__main__":
    with plain_errors():
        refresh(Path(sys.argv[1]), [*map(Path, sys.argv[2:])])
