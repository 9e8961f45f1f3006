"""Calibrates the judge's logits, on the labelled themes of Concert."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.events import Event
from leitmotif.core.note_maps import RATE
from leitmotif.evaluation.retrieval import judged
from leitmotif.features.extract import stream_file_features
from leitmotif.frontend.maps import FrontEnd
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.reading import read_theme
from leitmotif.search.clip import clip_pattern
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.judging import Judge
from leitmotif.search.pattern import Pattern
from leitmotif.search.scoring import Calibration, calibration_features
from leitmotif.search.settings import SUPPORT

from material.real import free_recordings

OTHER_RECORDINGS = 14
"""Scores depend on how much other music is searched. They are set for a theme that is in one recording of fifteen."""
# Chosen on Concert's fold 1, with networks from fold 0, and on the Sonatas' validation performances.
VARIANTS = {"sure": 2.0, "inversion": -1.5, "sequence": 0.5, "likeness": 0.5}
LONE_SHARE = 0.5
"""Concert's themes were picked for coming back, so this share of each right match counts as if it stood alone."""
LEAST_LOGIT = -5
"""Weaker matches are far more than all others, and would bend the fit to themselves."""


def fitted_calibration(data: Path, pieces: Sequence[str], front: FrontEnd, judge: Judge) -> Calibration:
    """`front` should not have heard the pieces, or the scores come out too sure."""
    audio = {path.stem: path for path in free_recordings(data) if path.stem in pieces}
    maps = {
        name: np.concatenate(list(front.stream_maps(stream_file_features(path, front.spectrum))))
        for name, path in audio.items()
    }
    truth = {name: read_events(data / f"concert/instances/real/{name}.csv") for name in audio}
    queries = [query for name in audio for query in _queries(data, truth[name], maps[name])]
    cues, right, shares = [], [], []
    for name in audio:
        doubts = data / f"concert/unsure/{name}.csv"
        unsure = read_events(doubts) if doubts.exists() else []
        found = judge.search([pattern for _, pattern, _ in queries], maps[name])
        for (theme, pattern, source), rows in zip(queries, found, strict=True):
            known = [event for event in truth[name] if event == source]
            for row, hit in _outcomes(theme, pattern, rows, [e for e in truth[name] if e != source], unsure + known):
                cues.append(row)
                right.append(hit)
                shares.append(1 if theme.startswith(name) else OTHER_RECORDINGS / (len(audio) - 1))
    lone = [[own, SUPPORT.least_logit, *rest] for (own, _, *rest), hit in zip(cues, right, strict=True) if hit]
    shares = [share * (1 - LONE_SHARE * hit) for share, hit in zip(shares, right, strict=True)]
    cues, right, shares = cues + lone, right + [True] * len(lone), shares + [LONE_SHARE] * len(lone)
    weights = LogisticRegression(C=10, fit_intercept=False).fit(cues, right, shares).coef_[0].round(3).tolist()
    print(f"weights {weights}, from {len(lone)} right matches")
    return Calibration(weights, **VARIANTS)


def _queries(data: Path, truth: Sequence[Event], maps: Ints) -> Iterator[tuple[str, Pattern, Event | None]]:
    """Each theme as written, as moved, and as a clip of its first statement."""
    for theme, first in {event.label: event for event in reversed(truth)}.items():
        for folder in ("themes", "themes-moved"):
            yield theme, Pattern.of_notes(read_theme(data / "concert" / folder / f"{theme}.mid")), None
        if pattern := clip_pattern(maps[slice(*first.frames(RATE))]):
            yield theme, pattern, first


def _outcomes(
    theme: str, pattern: Pattern, found: Hypotheses, truth: list[Event], unsure: list[Event]
) -> Iterator[tuple[Floats, bool]]:
    events = (Event(theme, *row) for row in np.column_stack([found.starts, found.ends, found.logits]).tolist())
    cues = dict(zip(events, calibration_features(pattern, found), strict=True))
    for event, hit in judged([event for event in cues if event.score > LEAST_LOGIT], truth, unsure):
        yield cues[event], hit
