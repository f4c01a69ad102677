"""Synthetic experiments with a known τ, under the name that the manual gives them."""

from velalign.tracks.synthetic import experiment, lanes, lifelike, trials

__all__ = ["experiment", "lanes", "lifelike", "trials"]
