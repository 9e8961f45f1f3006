"""What the weigher reads: each claim, the others on the same place, and those just before and after it.

A faint claim gains where the other pass or another form agrees, and where it sounds like a clear one nearby.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.runtime.networks import OnnxNetwork
from leitmotif.search.claims import Claims
from leitmotif.search.matches import non_max_suppression
from leitmotif.search.pattern import MIN_NOTES, Pattern
from leitmotif.search.resemblance import resemblances, sketches
from leitmotif.search.settings import SUPPORT

WEIGHER_FILE = "weigher.onnx"
OWN_CUES, RIVAL_CUES, NEIGHBOUR_CUES = 11, 6, 7
RIVALS, NEIGHBOURS = 5, 6
LEAST_LOGIT, SAME_PLACE = -6.0, 0.4
CLEAR_LOGIT, CLEAR_GAIN = 1.0, 0.3
"""An exact claim gains this share of what its judge gives above that. So of two clear matches the closer one wins."""
REJECTION = (0.35, 0.65, 0.8, 1.0), (0, 2.5, 7, 40)
"""Resemblances to a rejected match, and the logits that they cost."""
AT_ONCE, MARGIN_SECONDS = 256, 4 * SUPPORT.near_seconds


def credible(claims: Claims) -> Claims:
    """In time order, without the faintest."""
    claims = claims[(claims.logits > LEAST_LOGIT) & (claims.ends > claims.starts)]
    return claims[np.argsort(claims.starts, kind="stable")]


def weighed(claims: Claims, patterns: Sequence[Pattern], embeddings: Ints, quick: bool, weigher: OnnxNetwork) -> Claims:
    """The `credible` claims, with their final logits."""
    logits: list[Floats] = [np.zeros(0)]
    for first in range(0, len(claims), AT_ONCE):
        starts = claims.starts[first : first + AT_ONCE]
        begin, end = np.searchsorted(claims.starts, [starts[0] - MARGIN_SECONDS, starts[-1] + MARGIN_SECONDS])
        found = weigher.run(**weigher_cues(claims[begin:end], patterns, embeddings, quick))
        logits.append(found[first - begin :][: len(starts)])
    final = np.concatenate(logits) + CLEAR_GAIN * claims.exact * (claims.logits - CLEAR_LOGIT).clip(0)
    priors, forms = np.zeros(len(claims)), sum(not pattern.is_reading for pattern in patterns)
    for number, pattern in enumerate(patterns):
        own = claims.patterns == number
        # Each clip is one more chance for a wrong match; the weigher learned clips amid little other music.
        priors[own] = prior(pattern, claims.tempos[own]) - np.log(forms) * (pattern.recorded or pattern.is_reading)
        if not quick and len(pattern) == MIN_NOTES and not pattern.recorded and pattern.harmony.any():
            # Three notes under other chords are another theme, which only the exact pass's judge has learned.
            final[own] = np.where(claims.exact, claims.logits, -np.inf)[own]
    return replace(claims, logits=final + priors)[np.isfinite(final)]


def prior(pattern: Pattern, tempos: Floats) -> Floats | float:
    """In logits. A catalogue knows how far to trust a form, and its tempo; any other query may be typed at any pace."""
    if not (form := pattern.form):
        return 0.0
    return form.trust_share * form.trust - bool(form.tempo) * (np.log2(tempos) / SUPPORT.tempo_spread) ** 2 / 2


def doubted(claims: Claims, rejected: Floats | None, embeddings: Ints) -> Claims:
    """Less likely, as far as they sound like one of these sketches."""
    if rejected is None:
        return claims
    pairs = np.indices((len(claims), len(rejected))).reshape(2, -1).T
    alike = resemblances(sketches(embeddings, claims.starts, claims.ends), rejected, pairs)[:, 0]
    return claims.boosted(-np.interp(alike.reshape(len(claims), len(rejected)).max(axis=1), *REJECTION))


def weigher_cues(claims: Claims, patterns: Sequence[Pattern], embeddings: Ints, quick: bool) -> dict[str, Any]:
    """`own` is (claims, cues). `rivals` and `neighbours` number other claims, and their `_cues` start with 1 if there
    is one."""
    seconds, numbers = claims.ends - claims.starts, claims.patterns.astype(int)
    notes, recorded, reading = np.array([(len(p), p.recorded, p.is_reading) for p in patterns])[numbers].T
    held, pace = claims.end_notes - claims.first_notes, np.log2(claims.tempos)
    own = [
        claims.logits,
        claims.exact,
        quick,
        recorded,
        reading,
        np.log(sum(not pattern.is_reading for pattern in patterns)),
        np.log(held) - 2,
        held / notes,
        claims.first_notes == 0,
        np.abs(pace),
        np.log(seconds) - 1,
    ]
    shared = np.minimum.outer(claims.ends, claims.ends) - np.maximum.outer(claims.starts, claims.starts)
    overlaps, rows = shared / np.minimum.outer(seconds, seconds), np.arange(len(claims))[:, None]
    np.fill_diagonal(overlaps, -np.inf)
    rivals, present = _best(claims.logits + 2 * overlaps, overlaps > SAME_PLACE, RIVALS)
    rival_cues = [
        present,
        2 * shared[rows, rivals] / (seconds[:, None] + seconds[rivals] - shared[rows, rivals]) - 1,
        claims.exact[rivals],
        numbers[rivals] == numbers[:, None],
        reading[rivals],
        np.tanh(np.log(seconds[rivals] / seconds[:, None])),
    ]
    gaps, leading = np.log1p((-shared).clip(0) / seconds[:, None]), np.zeros(len(claims), bool)
    leading[non_max_suppression(claims.starts, claims.ends, claims.logits, SAME_PLACE)] = True
    near = np.abs(claims.starts - claims.starts[:, None]) < SUPPORT.near_seconds
    near &= leading & (overlaps <= SAME_PLACE) & np.isfinite(overlaps)
    unequal = np.abs(np.log2(seconds / seconds[:, None]))
    neighbours, present = _best(claims.logits.clip(max=4) - 3 * unequal - gaps, near, NEIGHBOURS)
    drawn, alike = sketches(embeddings, claims.starts, claims.ends), np.zeros((*present.shape, 3), np.float32)
    alike[present] = resemblances(drawn, drawn, np.column_stack([present.nonzero()[0], neighbours[present]]))
    neighbour_cues = [
        present,
        4 * alike[..., 0] - 1,
        3 * alike[..., 1] - 2,
        alike[..., 2] == 0,
        (3 * unequal[rows, neighbours]).clip(max=2),
        gaps[rows, neighbours] - 1,
        np.abs(shared[rows, neighbours]) < 0.2 * seconds[:, None],
    ]
    cues: dict[str, list[Any]] = {"own": own, "rival_cues": rival_cues, "neighbour_cues": neighbour_cues}
    stacked = {name: np.stack(np.broadcast_arrays(*cue), axis=-1, dtype=np.float32) for name, cue in cues.items()}
    return {**stacked, "rivals": rivals, "neighbours": neighbours}


def _best(merits: Floats, allowed: Bools, count: int) -> tuple[Ints, Bools]:
    """Both (rows, count): the best columns, and whether each is allowed."""
    best = np.argsort(np.where(allowed, -merits, np.inf), axis=1, kind="stable")[:, :count]
    missing = ((0, 0), (0, count - best.shape[1]))
    return np.pad(best, missing), np.pad(np.take_along_axis(allowed, best, axis=1), missing)
