"""Planning an experiment, in µm and hours.

A `Dish` is one condition on one day. `stripe` says what theory expects of it, `pilots` analyses
lifelike ones, and `search` finds how many cells and days a goal needs. `design` does all that
in the user's units, and `trials` checks the outcome on fresh experiments.
"""
