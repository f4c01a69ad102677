"""The order of a group of cells and the time between its reversals, to a stated error."""
