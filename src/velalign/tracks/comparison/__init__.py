"""Comparing experimental conditions, with the replicate as the unit.

`statistics` has the tests, `conditions` chooses among them, `study` applies them to every
quantity, and `panels` draws the results.
"""
