"""What the weigher reads of each claim, by name. Each cue is an array (claims,)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from leitmotif.core.arrays import Floats
from leitmotif.search.claims import ALIGNED, ECHOED, EXACT, Claims
from leitmotif.search.kin import Kin, rivals
from leitmotif.search.pattern import Pattern

Cues = dict[str, Floats]
FEW_NOTES, NEAR_SECONDS, CLEAR_KIN = 5, 30, 2.5
UNCLAIMED = -6.0
"""The logit of a pass or a pattern that has nothing in a place."""


def _of_patterns(claims: Claims, patterns: Sequence[Pattern]) -> Floats:
    """(5, claims): its pattern's notes; whether that is a clip, a further reading, has written chords, has a tempo."""
    rows = [
        (len(p), p.recorded, p.is_reading, p.harmony.any() and not p.recorded, bool(p.form and p.form.tempo))
        for p in patterns
    ]
    return np.take(np.array(rows, float), claims.patterns.astype(int), axis=0).T


def place_cues(claims: Claims, patterns: Sequence[Pattern]) -> Cues:
    """What both passes and all patterns say of its place. The exact pass says little of a part of the theme."""
    notes, clip, reading, chords, timed = _of_patterns(claims, patterns)
    free, exact, other = np.append(claims.logits, UNCLAIMED)[rivals(claims)]
    is_exact, held = 1.0 * (claims.origins == EXACT), claims.end_notes - claims.first_notes
    free, exact = np.where(is_exact, free, claims.logits), np.where(is_exact, claims.logits, exact) * (1 - reading)
    lacking, few_chords = 1 - held / notes, chords * (notes < FEW_NOTES)
    return {
        "free pass": free,
        "free pass, of a clip": free * clip,
        "free pass, of a part": (free - UNCLAIMED) * np.sqrt(lacking),
        "free pass, ahead": (free.clip(0) - exact.clip(0)).clip(0),
        "exact pass": exact,
        "exact pass, of a clip": exact * clip,
        "exact pass, of a part": (exact - UNCLAIMED) * np.sqrt(lacking) * (1 - reading),
        "exact pass, of a few chords": exact * few_chords,
        "a few chords": few_chords,
        "another pattern": other,
        "another pattern, of clips": other * (clip + reading),
        "is exact": is_exact,
        "is an echo": (claims.origins == ECHOED) * expit(-exact - 2),
        "plain": claims.plain,
        "at home": claims.at_home,
        "proposed": claims.proposed * (claims.origins == ALIGNED),
        "clip": clip,
        "reading": reading,
        "forms": np.full(len(claims), np.log(sum(not pattern.is_reading for pattern in patterns))),
        "notes held": np.log(held) - 2,
        "notes lacking": np.sqrt(lacking),
        "off its tempo": timed * np.log2(claims.tempos) ** 2,
        "seconds": np.log(claims.ends - claims.starts) - 1,
    }


def kin_cues(kin: Kin, placed: Floats, logits: Floats) -> Cues:
    """What the rest of the music says. `placed` are the logits of the places alone, and `logits` the latest."""

    def total(values: Floats) -> Floats:
        return np.bincount(kin.ours, values, len(logits)).astype(float)

    def support(values: Floats) -> Floats:
        return np.log1p(5 * total(values))

    likely, clear = expit(logits)[kin.theirs], expit(logits - CLEAR_KIN)[kin.theirs]
    as_long = np.exp(-3 * np.abs(kin.unequal))
    alike, adjacent = as_long * expit(10 * (kin.likeness - 0.45)), likely * as_long * np.exp(-kin.gaps)
    faint, lookalikes = expit(-logits - 1), total(alike)
    return {
        "its place": placed,
        "its place, above 0": placed.clip(0),
        "alike": support(likely * alike),
        "alike and clear": support(clear * alike),
        "alike and unlikely": support((1 - likely) * alike),
        "the same": support(likely * expit(15 * (kin.likeness - 0.7))),
        "towards those alike": (total(alike * logits.clip(-4, 4)[kin.theirs]) - lookalikes * logits.clip(-4, 4))
        / (lookalikes + 0.5),
        "nearby": support(likely * (np.abs(kin.seconds) < NEAR_SECONDS)),
        "between two": np.sqrt(support(adjacent * (kin.seconds < 0)) * support(adjacent * (kin.seconds > 0))),
        "clear ones": support(clear),
        "faint among many": faint * support(likely),
        "faint beside one": faint * support(likely * as_long / (1 + kin.gaps / 3)),
    }


def query_cues(claims: Claims, patterns: Sequence[Pattern], kin: Kin, logits: Floats) -> Cues:
    """For the last step, which sets the odds by the kind of query. People accept freer variants of a shorter motif."""
    notes, clip, reading, chords, timed = _of_patterns(claims, patterns)
    heard, in_use = clip + reading, np.tanh(np.bincount(kin.ours, expit(2 * logits - 3)[kin.theirs], len(logits)))
    return {
        "weighed": logits,
        "of a clip": heard,
        "has a tempo, and is in use": timed * (1 - heard) * in_use,
        "written notes": (np.log(notes) - 2) * (1 - heard) * (1 - timed) * (1 - chords),
    }
