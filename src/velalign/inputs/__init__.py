"""Reading users' files: tables in any format and locale, starts, and the images of shapes.

What is read here becomes plain settings or columns, so no edit of this package can change the
numbers of a run. `tables` is the one way into a table, for starts, networks and tracks alike.
"""
