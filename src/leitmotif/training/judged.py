"""What the default model adds to training: examples for the judge, and thresholds from the labels that are held out."""

import json
import logging
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit, logit

from leitmotif.core.notes import Notes
from leitmotif.corpus.recordings import Passage
from leitmotif.detection.company import shared_recordings
from leitmotif.detection.examples import METADATA_KEY, Examples
from leitmotif.detection.judged import JudgedModel
from leitmotif.evaluation.thresholds import best_thresholds, f_at
from leitmotif.search.clip import clip_pattern
from leitmotif.search.consensus import common_maps
from leitmotif.search.index import MapCache
from leitmotif.search.maps import FEATURES, RATE
from leitmotif.search.networks import Network
from leitmotif.search.pattern import MIN_NOTES, Pattern, melody_of
from leitmotif.training.calibrate import stored_model, validation_counts
from leitmotif.training.export import to_onnx

log = logging.getLogger(__name__)

MOST_EXAMPLES = 8
HALFWAY_ALL, HALFWAY_OWN = 60, 20
"""With this many held-out statements, a threshold lies halfway between theirs and the one that it would else get."""
USUAL = {6: 0.5, 15: 0.3}
"""The threshold by the statements of a motif. With much say, the network promises too little of other players."""
FROM_THEMES = 0.35
"""Model-made labels miss many statements."""


def gather_examples(
    passages: Sequence[Passage], labels: Sequence[str], themes: Mapping[str, Notes], cache: MapCache, judge: Network
) -> Examples:
    """A motif's theme, if it has one; statements spread evenly over all; and, if these are few, what they share."""
    places: dict[str, list[tuple[Path, int, int]]] = {label: [] for label in labels}
    heard: dict[Path, set[str]] = defaultdict(set)
    for passage in (passage for passage in passages if not passage.recording.planted):
        first, end = passage.span()
        for event in sorted(passage.recording.instances, key=lambda event: event.start):
            if event.label in places and first <= event.start and event.end <= end:
                places[event.label].append((passage.recording.audio_file, *event.frames(RATE)))
                heard[passage.recording.audio_file].add(event.label)
    patterns = {}
    for label, own in places.items():
        written = (
            [Pattern.of_notes(themes[label])] if label in themes and len(melody_of(themes[label])) >= MIN_NOTES else []
        )
        chosen = np.linspace(0, len(own) - 1, min(len(own), MOST_EXAMPLES - len(written))).round().astype(int)
        cuts = (cache.get(audio).open()[first:end] for audio, first, end in (own[place] for place in chosen))
        clips = [clip for clip in cuts if len(clip)]
        common = [common_maps(clips)] if 1 < len(clips) < MOST_EXAMPLES - len(written) else []
        patterns[label] = [*written, *filter(None, map(clip_pattern, [*common, *clips]))]
    counts = {label: len(own) for label, own in places.items()}
    return Examples(cache.front_end, judge, patterns, counts, shared_recordings(labels, heard.values()))


def judged_model(stored: Mapping[str, Any]) -> bytes:
    """From what a checkpoint holds; no data is needed."""
    return to_onnx(*stored_model(stored, FEATURES, MapCache.BINS), MapCache.BINS, {METADATA_KEY: stored["examples"]})


def held_out_thresholds(stored: Mapping[str, Any], validation: Sequence[Passage], cache: MapCache) -> list[float]:
    """One threshold suits most music, so a few held-out statements move it only a little."""
    model = JudgedModel(judged_model(stored), Path("the held-out model"))
    total, references = validation_counts(stored, validation, cache, model.judged)
    labelled = (own for own, passage in zip(references, validation, strict=True) if not passage.recording.planted)
    held = Counter(event.label for reference in labelled for event in reference.instances)
    slack = stored["config"]["postprocess"]["threshold_slack"]
    (overall,) = logit(best_thresholds([total.sum(axis=1, keepdims=True)], slack))
    if all(passage.recording.planted for passage in validation):
        shared = logit(FROM_THEMES)
    else:
        typical = np.median(list(json.loads(stored["examples"])["statements"].values()))
        usual = logit(np.interp(typical, list(USUAL), list(USUAL.values())))
        shared = usual + (overall - usual) * held.total() / (held.total() + HALFWAY_ALL)
    weights = np.array([held[label] / (held[label] + HALFWAY_OWN) for label in model.labels])
    thresholds: list[float] = (
        expit(shared + weights * (logit(best_thresholds([total], slack)) - shared)).round(2).tolist()
    )
    log.info("F on the validation part, before it is learned too: %.3f", f_at(total, thresholds))
    return thresholds
