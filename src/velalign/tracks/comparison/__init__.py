"""Comparing experimental conditions, with the replicate as the unit.

`statistics` has the tests, and `conditions` chooses among them.
"""
