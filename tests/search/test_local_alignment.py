"""The free pass's alignment, and the resemblance of two stretches, against naive ones."""

from itertools import product

import numpy as np
import pytest

from leitmotif.core.note_maps import LAYERS, PITCHES, RATE
from leitmotif.search.local_alignment import BEGIN, BIAS, END, KEYS, SLIPS, TIMING, Lattice, in_every_key
from leitmotif.search.resemblance import PARTS, resemblances, sketches

MOVES = {-2: 0, -1: 1, 1: 2, 2: 3}


def random_problem(seed, steps=4, frames=14):
    rng = np.random.default_rng(seed)
    costs = np.column_stack([rng.normal(0, 0.5, (steps, 3)), rng.uniform(0.2, 3, (steps, 6))]).astype(np.float32)
    lattice = Lattice.of(rng.uniform(0.7, 4, steps), costs, np.array([0.6, 1.3]))
    return lattice, rng.normal(0, 1, (steps, KEYS, frames)).astype(np.float32)


def naive_totals(lattice, evidence, tempo):
    totals, costs = np.zeros(evidence.shape), lattice.costs
    for step, key, frame in np.ndindex(evidence.shape):
        options = [costs[step, BEGIN]]
        for (choice, delay), move in product(enumerate(lattice.delays[tempo, step]), range(-2, 3)):
            if step and delay <= frame:
                cost = costs[step, TIMING] * lattice.lateness[tempo, step, choice]
                cost += costs[step, SLIPS + MOVES[move]] if move else 0
                options.append(totals[step - 1, (key - move) % KEYS, frame - delay] - cost)
        totals[step, key, frame] = max(options) + costs[step, BIAS] + evidence[step, key, frame]
    return (totals + costs[:, END, None, None]).max(axis=(0, 1)) - lattice.tempo_costs[tempo]


@pytest.mark.parametrize("seed", range(2))
def test_the_scan_agrees_with_a_naive_one(seed):
    lattice, evidence = random_problem(seed)
    expected = [naive_totals(lattice, evidence, tempo) for tempo in range(len(lattice.delays))]
    np.testing.assert_allclose(lattice.scan(evidence), expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_traced_path_has_the_total_that_the_scan_gave(seed):
    lattice, evidence = random_problem(seed, steps=7, frames=60)
    totals, costs = lattice.scan(evidence), lattice.costs
    paths = lattice.trace(evidence, totals.argmax(axis=0), np.arange(60))
    for end, (frames, keys, lateness, tempo) in enumerate(zip(*vars(paths).values(), strict=True)):
        held = np.flatnonzero(frames >= 0)
        total = (evidence[held, keys[held] % KEYS, frames[held]] + costs[held, BIAS]).sum() - lateness @ costs[
            :, TIMING
        ]
        total -= sum(costs[s, SLIPS + MOVES[m]] for s, m in zip(held[1:], np.diff(keys[held]), strict=True) if m)
        total += costs[held[0], BEGIN] + costs[held[-1], END] - lattice.tempo_costs[tempo]
        assert frames[held[-1]] == end and total == pytest.approx(totals[tempo, end], abs=1e-3)


def test_evidence_is_the_product_in_each_key():
    rng, classes = np.random.default_rng(0), np.array([0, 6, 11])
    query, recording = rng.normal(size=(3, 12, 2)), rng.normal(size=(5, 12, 2))
    evidence = (in_every_key(query, classes) @ recording.reshape(5, -1).T).reshape(3, KEYS, 5)
    for step, key in np.ndindex(3, KEYS):
        expected = (np.roll(query[step], classes[step] + key, axis=0) * recording).sum(axis=(1, 2))
        np.testing.assert_allclose(evidence[step, key], expected)


@pytest.mark.parametrize("seed", range(3))
def test_resemblance_is_the_cosine_in_the_best_key(seed):
    rng = np.random.default_rng(seed)
    one = rng.integers(128, size=(PARTS, LAYERS, PITCHES))
    other = np.roll(one, 5, axis=2) + rng.integers(128, size=one.shape)
    rows = np.concatenate([one, other.repeat(3, axis=0)]).reshape(4 * PARTS, -1).astype(np.uint8)
    drawn = sketches(rows, *np.array([[0, PARTS], [PARTS, 4 * PARTS]]) / RATE)
    classes = (np.linalg.norm(own.reshape(PARTS, LAYERS, -1, 12), axis=2) for own in (one, np.roll(other, -5, axis=2)))
    ours, theirs = (own - own.mean(axis=0) for own in (own - own.mean(axis=2, keepdims=True) for own in classes))
    expected = (ours * theirs).sum() / np.linalg.norm(ours) / np.linalg.norm(theirs)
    np.testing.assert_allclose(resemblances(drawn[:1], drawn), [[1, expected]], atol=1e-3)
