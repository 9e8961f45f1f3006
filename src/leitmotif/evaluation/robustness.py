"""Intervals from a bootstrap over recordings, and a verdict on what a detector hears."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.evaluation.metrics import f_measure
from leitmotif.transforms.probes import Probe

INTERVAL_PERCENTILES = (2.5, 97.5)
# Shares of the unchanged F: at least this much counts as surviving a probe, and at most this much as falling.
SURVIVES, FALLS = 0.8, 0.6
LEAST_USEFUL_F, LEAST_DELIBERATE_F = 0.15, 0.3
QUESTIONS: dict[str, Callable[[Probe], bool]] = {
    "transposition": lambda probe: probe.kind == "pitch" and 0 < abs(float(probe.value)) <= 6,
    "tempo change": lambda probe: probe.kind in ("tempo", "vocoder") and probe.value != 100,
    "shuffling": lambda probe: probe == Probe("shuffle", "all"),
}


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: Floats) -> "Estimate":
        return cls(float(samples[0]), *np.percentile(samples[1:], INTERVAL_PERCENTILES).tolist())


class Bootstrap:
    """The same resamples serve every probe, so ratios between probes are paired."""

    def __init__(self, recordings: int, resamples: int, seed: int) -> None:
        drawn = np.random.default_rng(seed).multinomial(recordings, np.full(recordings, 1 / recordings), resamples)
        self.weights = np.vstack([np.ones(recordings, dtype=int), drawn])

    def f_samples(self, counts: Ints) -> Floats:
        """Matrix-mean F of counts (recordings, 3, labels): first as observed, then for each resample."""
        return f_measure((self.weights @ counts.sum(axis=2)).T)


def verdict(name: str, samples: Mapping[Probe, Floats]) -> str:
    """`samples` holds `Bootstrap.f_samples` for each probe, the unchanged one among them."""
    unchanged = Estimate.of(samples[Probe()])
    lines = [f"{name}: F {unchanged.value:.2f} ({unchanged.low:.2f} to {unchanged.high:.2f}) unchanged."]
    if unchanged.value < LEAST_USEFUL_F:
        return f"{lines[0]}\n  It finds too little to tell what it hears."
    shares = {}
    for question, asks in QUESTIONS.items():
        if chosen := [values for probe, values in samples.items() if asks(probe)]:
            share = Estimate.of(np.mean(chosen, axis=0) / np.maximum(samples[Probe()], 1e-9))
            lines.append(f"  {share.value:4.0%} ({share.low:.0%} to {share.high:.0%}) survives {question}")
            shares[question] = share.value
    return "\n".join([*lines, f"  {_reading(shares, unchanged.value)}"])


def _reading(shares: Mapping[str, float], f: float) -> str:
    if not {"transposition", "shuffling"} <= shares.keys():
        return "A verdict needs a pitch shift within 6 semitones and probes.shuffle=[all]."
    any_key, needs_order = shares["transposition"] >= SURVIVES, shares["shuffling"] <= FALLS
    if any_key and needs_order:
        return "It hears the melody: the key does not matter, and the order of the notes does."
    if any_key and f < LEAST_DELIBERATE_F:
        return "It scores low whatever is changed, so it may be marking by chance; train it for longer."
    if any_key:
        return "It hears harmony or context in any key, more than the melody: the order of the notes matters little."
    if needs_order:
        return "It follows the order of the notes, but only in the keys that it was trained on."
    return "It hears only the pitch content: it needs the trained key, and the order of the notes matters little."
