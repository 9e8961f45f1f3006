"""The weigher gives each claim its final logit: by logistic regressions on its place, and then in rounds on its kin.

A faint claim gains where the other pass or another form agrees, where it sounds like a clear one or lies between two,
and where the theme is much in use. Networks in place of the regressions did worse on music that they had not heard.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leitmotif.core.arrays import Bools, Floats
from leitmotif.core.errors import file_error
from leitmotif.runtime.networks import model_file
from leitmotif.search.claims import Claims
from leitmotif.search.cues import Cues, kin_cues, place_cues, query_cues
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.kin import kin_of
from leitmotif.search.matches import MAX_OVERLAP, non_max_suppression
from leitmotif.search.pattern import Pattern
from leitmotif.search.resemblance import resemblances, sketches

WEIGHER_FILE, BIAS = "weigher.json", "bias"
LEAST_LOGITS = -4.8, -5.5, -6.0
"""By origin. Below these nothing of the theme is heard, and kin alone must not make a statement."""
FAINT_COST = 3.0
CLEAR_LOGIT, CLEAR_GAIN = 1.0, 0.45
"""Labels miss some clear statements, so the regressions level off. This gain lets the closer of two clear ones win."""
NEARLY_AS_LIKELY, NEARLY_AS_CLEAR = 1.5, 4.0
"""How far a close rival may lie behind: in its final logit, and in its judge's."""
REJECTION = (0.65, 0.8, 0.9, 1.0), (0, 2, 7, 40)
"""Resemblances to a rejected match, and the logits that they cost."""

Weights = Mapping[str, float]


class Weigher(NamedTuple):
    place: Weights
    rounds: Sequence[Weights]
    query: Weights


def bundled_weigher() -> Weigher:
    return _weigher(model_file(WEIGHER_FILE))


@cache
def _weigher(path: Path) -> Weigher:
    try:
        return Weigher(**json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError) as error:
        raise file_error(path, "these weights of the theme search are missing or damaged") from error


def regressed(weights: Weights, cues: Cues) -> Floats:
    return np.asarray(weights[BIAS] + sum(weights[name] * cue for name, cue in cues.items()))


def is_credible(claims: Claims) -> Bools:
    return np.asarray(claims.logits > np.take(LEAST_LOGITS, claims.origins.astype(int)))


def weighed(claims: Claims, patterns: Sequence[Pattern], heard: EncodedMaps, weigher: Weigher) -> Floats:
    """The final logits. The faintest claims have no say, and only serve to fill a list of the best."""
    logits, credible = claims.logits - FAINT_COST, is_credible(claims)
    if credible.any():
        logits[credible] = _weighed(claims[credible], patterns, heard, weigher)
    return logits


def _weighed(claims: Claims, patterns: Sequence[Pattern], heard: EncodedMaps, weigher: Weigher) -> Floats:
    logits = placed = regressed(weigher.place, place := place_cues(claims, patterns))
    kin = kin_of(claims, heard)
    for weights in weigher.rounds:
        logits = regressed(weights, kin_cues(kin, placed, logits))
    logits = regressed(weigher.query, query_cues(claims, patterns, kin, logits))
    logits += CLEAR_GAIN * (place["exact pass"] - CLEAR_LOGIT).clip(0)
    # A few notes under other chords are another theme, whatever the music around says.
    logits = np.where(place["a few chords"], np.minimum(logits, place["exact pass"]), logits)
    return logits + trusts(claims, patterns)


def trusts(claims: Claims, patterns: Sequence[Pattern]) -> Floats:
    """In logits, as a catalogue gives them."""
    known = [pattern.form.trust_share * pattern.form.trust if pattern.form else 0.0 for pattern in patterns]
    return np.take(known, claims.patterns.astype(int))


def statements(claims: Claims, logits: Floats) -> Claims:
    """The best claim of each place, by these logits. It also covers what its close rivals do, short of the next
    statement, since each holds only the notes that it is sure of and people mark the whole."""
    kept = non_max_suppression(claims.starts, claims.ends, logits, MAX_OVERLAP)
    best, longest = replace(claims, logits=logits)[kept], np.max(claims.ends - claims.starts, initial=0)
    starts, ends = best.starts.copy(), best.ends.copy()
    for place in np.flatnonzero(best.logits > LEAST_LOGITS[0]):
        start, end, least = starts[place], ends[place], best.logits[place] - NEARLY_AS_LIKELY
        near = slice(*np.searchsorted(claims.starts, [start - longest, end]))
        firsts, lasts = claims.starts[near], claims.ends[near]
        shared = np.minimum(lasts, end) - np.maximum(firsts, start)
        close = (shared > MAX_OVERLAP * np.minimum(lasts - firsts, end - start)) & (logits[near] > least)
        close &= claims.logits[near] > claims.logits[kept[place]] - NEARLY_AS_CLEAR
        before = ends[place - 1] if place and best.logits[place - 1] > least else 0
        after = starts[place + 1] if place + 1 < len(best) and best.logits[place + 1] > least else np.inf
        starts[place] = min(start, max(firsts[close].min(), before))
        ends[place] = max(end, min(lasts[close].max(), after))
    return replace(best, starts=starts, ends=ends).suppressed(MAX_OVERLAP)


def doubted(claims: Claims, rejected: Floats | None, heard: EncodedMaps) -> Claims:
    """Less likely, as far as they sound like one of these sketches."""
    if rejected is None or not len(claims):
        return claims
    alike = resemblances(rejected, sketches(heard.rows, claims.starts, claims.ends)).max(axis=0)
    return claims.boosted(-np.interp(alike, *REJECTION))
