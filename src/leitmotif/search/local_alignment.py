"""Smith-Waterman alignment of a query's steps with a recording's frames, in every key and at several tempos.

A path may begin and end at any step. From one step to the next it may be early or late, and slip by up to a tone.
"""

from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled

BIAS, BEGIN, END, TIMING, TEMPO, SLIPS = range(6)
"""The columns of a query's costs. The first three are gains; the last four are for an interval that is a tone or a
semitone too low, and a semitone or a tone too high."""
KEYS = 12
STRETCHES = 2 ** np.linspace(-1.75, 1.4, 10)
LEEWAY, SLACK_FRAMES = np.array([0.63, 0.83, 1, 1.2, 1.56]), 2.0
HUBER = 0.3
IMPOSSIBLE = np.float32(-1e4)
EVEN_ODDS = 4.0
"""The total at which a path is as likely right as wrong, among a few minutes of other music."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """The moves that a query's path may make."""

    delays: Ints
    lateness: Floats
    """Both (tempos, steps, 5): the frames since the step before, and the squared logarithm of that over what is due."""
    costs: Floats
    stretches: Floats

    @classmethod
    def of(cls, lengths: Floats, costs: Floats, stretches: Floats = STRETCHES) -> "Lattice":
        stretches = stretches[(stretches * lengths.mean() >= 0.8) | (stretches == stretches[-1])]
        due = stretches[:, None, None] * np.append(0, lengths[:-1])[:, None]
        delays = np.rint((due + SLACK_FRAMES) * LEEWAY - SLACK_FRAMES).clip(due > 1.2).astype(np.int64)
        lateness = np.abs(np.log((delays + SLACK_FRAMES / 2) / (due + SLACK_FRAMES / 2)))
        lateness *= lateness.clip(max=HUBER)
        return cls(delays, lateness.astype(np.float32), costs, stretches)

    @property
    def tempo_costs(self) -> Floats:
        return np.asarray(np.log2(self.stretches) ** 2 * self.costs[:, TEMPO].mean(), np.float32)

    @property
    def longest(self) -> int:
        return int(self.delays[-1, :, -1].sum())

    def scan(self, evidence: Floats) -> Floats:
        """From (steps, KEYS, frames) to (tempos, frames): the best total of a path that ends in that frame."""
        return _scan(evidence, self.delays, self.lateness, self.costs) - self.tempo_costs[:, None]

    def trace(self, evidence: Floats, tempos: Ints, ends: Ints) -> "Paths":
        return Paths(*_trace(evidence, self.delays, self.lateness, self.costs, tempos, ends), tempos)


@dataclass(frozen=True, eq=False)
class Paths:
    frames: Ints
    keys: Ints
    lateness: Floats
    """Each (paths, steps). A step that the path does not hold has the frame -1."""
    tempos: Ints


def in_every_key(embeddings: Floats, classes: Ints) -> Floats:
    """From a query's (steps, 12, channels), each from its own pitch class on, to (steps * KEYS, 12 * channels). The
    product of that with a recording's embeddings is the evidence."""
    turned = (np.arange(12) - np.arange(KEYS)[:, None] - classes[:, None, None]) % 12
    return np.asarray(embeddings[np.arange(len(classes))[:, None, None], turned].reshape(KEYS * len(classes), -1))


@compiled
def _advance(
    before: Floats,
    now: Floats,
    evidence: Floats,
    first: int,
    delays: Ints,
    lateness: Floats,
    costs: Floats,
    row: Floats,
) -> None:
    """From the totals (KEYS, frames) of one step to those of the next. `row` is scratch, impossible at first."""
    width = now.shape[1]
    margin = len(row) - width
    entered = row[margin:]
    a, b, c, d, e = (
        row[margin - delays[0] :],
        row[margin - delays[1] :],
        row[margin - delays[2] :],
        row[margin - delays[3] :],
        row[margin - delays[4] :],
    )
    timing, begin, bias = costs[TIMING], costs[BEGIN], costs[BIAS]
    tone_down, half_down, half_up, tone_up = costs[SLIPS], costs[SLIPS + 1], costs[SLIPS + 2], costs[SLIPS + 3]
    for_a, for_b, for_c = timing * lateness[0], timing * lateness[1], timing * lateness[2]
    for_d, for_e = timing * lateness[3], timing * lateness[4]
    for key in range(KEYS):
        same, below, above = before[key], before[key - 1], before[key + 1 - KEYS]
        lower, higher = before[key - 2], before[key + 2 - KEYS]
        for at in range(width):
            up, down = max(below[at] - half_up, lower[at] - tone_up), max(above[at] - half_down, higher[at] - tone_down)
            entered[at] = max(same[at], max(up, down))
        out, own = now[key], evidence[key, first:]
        for at in range(width):
            best = max(max(a[at] - for_a, b[at] - for_b), max(c[at] - for_c, d[at] - for_d), max(e[at] - for_e, begin))
            out[at] = best + bias + own[at]


@compiled
def _scan(evidence: Floats, delays: Ints, lateness: Floats, costs: Floats) -> Floats:
    steps, _, width = evidence.shape
    best = np.full((len(delays), width), IMPOSSIBLE, np.float32)
    totals, row = np.empty((2, KEYS, width), np.float32), np.full(delays.max() + width, IMPOSSIBLE, np.float32)
    for tempo in range(len(delays)):
        totals[1], ending = IMPOSSIBLE, best[tempo]
        for step in range(steps):
            before, now, end = totals[1 - step % 2], totals[step % 2], costs[step, END]
            _advance(before, now, evidence[step], 0, delays[tempo, step], lateness[tempo, step], costs[step], row)
            for key in range(0, KEYS, 4):
                a, b, c, d = now[key], now[key + 1], now[key + 2], now[key + 3]
                for at in range(width):
                    ending[at] = max(ending[at], max(max(a[at], b[at]), max(c[at], d[at])) + end)
    return best


@compiled
def _trace(
    evidence: Floats, delays: Ints, lateness: Floats, costs: Floats, tempos: Ints, ends: Ints
) -> tuple[Ints, Ints, Floats]:
    """Working the totals out again is faster than keeping them all."""
    steps = len(evidence)
    frames, keys = np.full((len(ends), steps), -1), np.zeros((len(ends), steps), np.int64)
    late = np.zeros((len(ends), steps), np.float32)
    for path in range(len(ends)):
        own_delays, own_lateness = delays[tempos[path]], lateness[tempos[path]]
        first = max(0, ends[path] - own_delays[:, -1].sum())
        at = ends[path] - first
        totals = np.empty((steps + 1, KEYS, at + 1), np.float32)
        totals[0], row = IMPOSSIBLE, np.full(own_delays.max() + at + 1, IMPOSSIBLE, np.float32)
        best, last, key = -np.inf, 0, 0
        for step in range(steps):
            now = totals[step + 1]
            _advance(totals[step], now, evidence[step], first, own_delays[step], own_lateness[step], costs[step], row)
            for other in range(KEYS):
                if now[other, at] + costs[step, END] > best:
                    best, last, key = now[other, at] + costs[step, END], step, other
        for step in range(last, -1, -1):
            frames[path, step], keys[path, step] = first + at, key
            best, choice, slip = costs[step, BEGIN], -1, 0
            for option, delay in enumerate(own_delays[step]):
                for move in range(-2, 3) if delay <= at else range(0):
                    value = (
                        totals[step, (key + move) % KEYS, at - delay] - costs[step, TIMING] * own_lateness[step, option]
                    )
                    value -= costs[step, SLIPS + 2 - move - (move < 0)] if move else 0
                    if value > best:
                        best, choice, slip = value, option, move
            if choice < 0:
                break
            at, key, late[path, step] = at - own_delays[step, choice], key + slip, own_lateness[step, choice]
    return frames, keys, late
