"""Model-made labels: the note search's matches in unlabelled recordings."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.special import logit
from tqdm import tqdm

from leitmotif.core.events import Event
from leitmotif.core.notes import Notes
from leitmotif.corpus.checks import raise_all
from leitmotif.corpus.recordings import Recording
from leitmotif.search.collection import Prepared, search_collection
from leitmotif.search.index import open_index
from leitmotif.search.matches import Match
from leitmotif.search.notes import NoteSearch
from leitmotif.training.settings import ThemeSettings

log = logging.getLogger(__name__)

OWN_KEY, SHARE_OF_BEST, BEYOND_DOUBT = 1.5, 0.6, 5.0
"""In logits: what the theme's own key adds, and what a recording needs in order to hold the theme."""
STRIKING = 0.95
"""In a recording that lacks the theme, such a match is still no counter-example."""


def self_labelled(themes: Mapping[str, Notes], audio: Sequence[Path], settings: ThemeSettings) -> list[Recording]:
    method = NoteSearch()
    prepared = Prepared({name: [method.prepare(notes, name)] for name, notes in themes.items()})
    results = search_collection(method, prepared, audio, open_index(method))
    findings = list(tqdm(results, "Searching", len(audio), unit="file", disable=None, delay=1, leave=False))
    raise_all(found.error for found in findings if found.error)
    sure: list[list[Event]] = [[] for _ in audio]
    unsure: list[list[Event]] = [[] for _ in audio]
    for name in themes:
        for place, parts in enumerate(sure_and_unsure([found.matches.get(name, []) for found in findings], settings)):
            for events, matches in zip((sure, unsure), parts, strict=True):
                events[place] += [match.event(name) for match in matches]
    if audio:
        log.info("The note search labelled %d instances in the given audio", sum(map(len, sure)))
    return [
        Recording(str(path), "", path, tuple(labels), unsure=tuple(doubts))
        for path, labels, doubts in zip(audio, sure, unsure, strict=True)
    ]


def sure_and_unsure(
    recordings: Sequence[Sequence[Match]], settings: ThemeSettings
) -> list[tuple[list[Match], list[Match]]]:
    """For one theme's matches in each recording.

    Where the theme is stated as clearly as anywhere, even weak matches are mostly right. Elsewhere they are the best
    counter-examples.
    """
    clearest = [_clearest(matches) for matches in recordings]
    needed = np.clip(SHARE_OF_BEST * max(clearest, default=0), 0, BEYOND_DOUBT)
    parts = []
    for matches, own in zip(recordings, clearest, strict=True):
        sure, unsure = (settings.sure, settings.unsure) if own > needed else (np.inf, STRIKING)
        parts.append(([m for m in matches if m.score >= sure], [m for m in matches if unsure <= m.score < sure]))
    return parts


def _clearest(matches: Sequence[Match]) -> float:
    """The two best, since one may be chance; but a theme that is stated once counts too."""
    logits = sorted(logit(min(match.score, 1 - 1e-6)) + OWN_KEY * (match.transposition == 0) for match in matches)
    return float(np.mean(np.maximum(logits[-2:], 0))) if logits else 0.0
