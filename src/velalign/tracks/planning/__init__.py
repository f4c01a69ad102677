"""Planning an experiment, in µm and hours.

A `Dish` is one condition on one day. `stripe` says what theory expects of it, and `pilots`
analyses lifelike ones. From those, `search` finds how many cells and days a goal needs, and
`budget` what given cells and days can detect. `design` does all that for a `request` in the
user's units, and `trials` checks the outcome on fresh experiments.
"""
