"""A verdict on each checkable claim of the paper, computed from the result tables."""
