"""The studies under `collective:`, for a config that has no such section."""

from typing import Any

from velalign.pipeline.config.study import Study

TAUS = [0.1, 0.2, 0.3, 0.5, 1]
ONSET: dict[str, Any] = {
    "geometry": "box",
    "law": "cross",
    "tau": [0.42, 0.46, 0.5, 0.54, 0.58],
    "cells": [36, 81, 196],
    "density": 1,
    "time": 4000,
    "replicas": 8,
    "sample_interval": 2,
    "show": ["order", "binder", "susceptibility"],
    "movie_time": 0,
}


def default_studies() -> dict[str, Study]:
    """Each under its name. params.yaml ships the same."""
    return {
        "trains": Study(
            tau=TAUS,
            width=4e-4,
            cells=25,
            density=[0.25, 0.5, 0.75, 0.95],
            time=2e4,
            replicas=8,
            burn_in=500,
        ),
        "monolayer": Study(
            geometry="box",
            tau=[0.1, 0.3, 0.5, 1],
            density=[0.5, 0.6, 0.7, 0.8, 0.9],
            cells=256,
            radius=[0.2, 1],
            time=600,
            replicas=8,
            burn_in=150,
            sample_interval=2,
            show=["order", "psi6"],
        ),
        "onset": Study(**ONSET),
        "onset_mixture": Study(**ONSET, radius_spread=0.15),
        "discs": Study(
            geometry="disc", tau=TAUS, cells=[4, 7, 19, 37, 61], density=0.63, replicas=8
        ),
        "rings": Study(
            geometry="ring",
            tau=TAUS,
            cells=[3, 5, 10, 20, 40],
            density=0.63,
            kappa=100,
            time=2e4,
            replicas=8,
        ),
        "disc_reversals": Study(
            geometry="disc",
            tau=0.2,
            cells=[2, 3, 4, 5, 6, 7, 8],
            radius=0.3,
            density=0.75,
            error=0.2,
            movie_time=0,
        ),
        "train_reversals": Study(
            tau=0.2, width=4e-4, cells=[2, 3, 5, 8, 12, 25], density=0.5, error=0.2, movie_time=0
        ),
    }
