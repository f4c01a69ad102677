"""Planning an experiment, in µm and hours.

A `Dish` is one condition on one day. `stripe` says what theory expects of it, and `power` what
lifelike pilots say of an experiment's errors and power. `design` does both for a `request` in the
user's units, and `trials` checks the outcome on fresh experiments.
"""
