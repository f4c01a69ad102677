import dataclasses
import math

import numpy as np
import pytest
from probes import noise
from scipy import special, stats

from velalign import Model, Run
from velalign.simulation.streams import starting_state

RUN = Run(model=Model(tau=0.3), time=1e3, replicas=4096, burn_in=0)
SIGMAS = 4.5  # of the standard error, for the few hundred comparisons below


@pytest.fixture(scope="module")
def sample():
    return noise(RUN, 4096).astype(float)


def moment_scores(z):
    exact = {1: 0, 2: 1, 3: 0, 4: 3, 5: 0, 6: 15, 8: 105, 10: 945, 12: 10395}
    z, power, scores = z.ravel(), 1.0, []
    for k in range(1, 7):
        power = power * z
        scores.append(
            (power.mean() - exact[k]) / math.sqrt((exact[2 * k] - exact[k] ** 2) / z.size)
        )
    return np.abs(scores)


def correlation_score(a, b):
    """Of the values and of their squares, as Box–Muller pairs share a radius."""
    return max(abs((a * b).mean()), abs(((a**2 - 1) * (b**2 - 1)).mean()) / 2) * math.sqrt(a.size)


def test_the_bits_are_xoshiro128plusplus_and_the_transform_is_box_muller():
    def rotate(word, bits):
        return (word << bits | word >> (32 - bits)) & 0xFFFFFFFF

    def words(s):
        while True:
            yield (rotate((s[0] + s[3]) & 0xFFFFFFFF, 7) + s[0]) & 0xFFFFFFFF
            shifted = s[1] << 9 & 0xFFFFFFFF
            s[2] ^= s[0]
            s[3] ^= s[1]
            s[1] ^= s[2]
            s[0] ^= s[3]
            s[2] ^= shifted
            s[3] = rotate(s[3], 11)

    run = dataclasses.replace(RUN, replicas=3, precision="float64")
    source, expected = words(starting_state(run, range(3))["angle_stream"][:, 2].tolist()), []
    for _ in range(100):
        radial, angular = next(source), next(source)
        radius = (-1) ** (radial & 1) * math.sqrt(-2 * math.log(((radial >> 1) + 0.5) / 2**31))
        angle = math.pi * (angular / 2**32 - (angular >> 31))
        expected += [radius * math.sin(angle), radius * math.cos(angle)]
    assert noise(run, 200)[:, 2] == pytest.approx(expected, abs=1e-13)


def test_both_precisions_draw_the_same_numbers(sample):
    difference = np.abs(noise(dataclasses.replace(RUN, precision="float64"), 512) - sample[:512])
    # The largest differences are at a radius near 0, where the uniform number rounds towards 1.
    assert np.quantile(difference, 0.999) < 1e-5
    assert difference.max() < 3e-4


def test_moments(sample):
    assert moment_scores(sample).max() < SIGMAS


def test_moments_tell_a_near_gaussian_apart():
    twelve_uniforms = np.random.default_rng(1).random((12, 2**20)).sum(axis=0) - 6
    assert moment_scores(twelve_uniforms).max() > SIGMAS


def test_distribution(sample):
    counts = np.bincount((special.ndtr(sample.ravel()) * 1000).astype(int), minlength=1000)
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.slow
def test_both_tails_out_to_five_sigma():
    levels, counts, total = np.array([3, 4, 4.5, 5]), np.zeros((2, 4)), 0
    for seed in range(20):
        z = noise(dataclasses.replace(RUN, seed=seed), 4096)
        far = z[np.abs(z) > 3]
        counts += [[(side * far > level).sum() for level in levels] for side in (1, -1)]
        total += z.size
    expected = total * special.ndtr(-levels)
    assert (np.abs(counts - expected) < SIGMAS * np.sqrt(expected)).all()
    assert expected[-1] > SIGMAS**2  # so noise cut off at 5σ would fail


@pytest.mark.parametrize("lag", [1, 2, 3, 4, 31, 32, 64])
def test_no_correlation_in_time_or_across_replicas(sample, lag):
    assert correlation_score(sample[lag:], sample[:-lag]) < SIGMAS
    assert correlation_score(sample[:, lag:], sample[:, :-lag]) < SIGMAS


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"dt": 5e-5},
        {"model": Model(tau=0.31)},
        {"model": Model(tau=0.3, kappa=999)},
        {"model": Model(tau=0.3, width=4e-4)},
    ],
)
def test_no_correlation_across_seeds_or_grid_points(sample, change):
    other = noise(dataclasses.replace(RUN, **change), 256).astype(float)
    assert correlation_score(sample[:256], other) < SIGMAS
    assert correlation_score(sample[:256, 1:], other[:, :-1]) < SIGMAS


@pytest.mark.parametrize("stream", ["speed_stream", "split_stream"])
def test_a_cells_streams_are_unrelated(sample, stream):
    assert correlation_score(sample[:256], noise(RUN, 256, stream)) < SIGMAS


def test_a_faint_correlation_would_be_noticed(sample):
    assert correlation_score(sample[1:] + 0.003 * sample[:-1], sample[:-1]) > SIGMAS
