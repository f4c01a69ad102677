"""What commands print: results on stdout; errors, warnings and progress on stderr."""

from velalign.base.console.messages import plain_errors, progress_bar
from velalign.base.console.results import print_rows, to_json

__all__ = ["plain_errors", "print_rows", "progress_bar", "to_json"]
