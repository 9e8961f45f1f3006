"""What the default model adds to training: examples for the judge, and thresholds from the labels that are held out."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.notes import Notes
from leitmotif.corpus.recordings import Passage
from leitmotif.detection.examples import METADATA_KEY, Examples
from leitmotif.detection.judged import JudgedModel
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.evaluation.metrics import f_measure
from leitmotif.evaluation.thresholds import GRID, best_thresholds, grid_counts
from leitmotif.experiments.config import section
from leitmotif.inference.card import ModelCard
from leitmotif.models.catalogue import build_network
from leitmotif.search.clip import clip_pattern
from leitmotif.search.index import MapCache
from leitmotif.search.maps import FEATURES, RATE
from leitmotif.search.networks import Network
from leitmotif.search.pattern import MIN_NOTES, Pattern, melody_of
from leitmotif.training.export import to_onnx

log = logging.getLogger(__name__)

MOST_EXAMPLES = 8
HALFWAY_ALL, HALFWAY_OWN = 60, 20
"""With this many held-out statements, a threshold lies halfway between theirs and the one that it would else get."""


def gather_examples(
    passages: Sequence[Passage], labels: Sequence[str], themes: Mapping[str, Notes], cache: MapCache, judge: Network
) -> Examples:
    """A motif's theme, if it has one, and statements spread evenly over all that are labelled."""
    places: dict[str, list[tuple[Path, int, int]]] = {label: [] for label in labels}
    for passage in (passage for passage in passages if not passage.recording.planted):
        first, end = passage.span()
        for event in sorted(passage.recording.instances, key=lambda event: event.start):
            if event.label in places and first <= event.start and event.end <= end:
                places[event.label].append((passage.recording.audio_file, *event.frames(RATE)))
    patterns = {}
    for label, own in places.items():
        written = (
            [Pattern.of_notes(themes[label])] if label in themes and len(melody_of(themes[label])) >= MIN_NOTES else []
        )
        chosen = np.linspace(0, len(own) - 1, min(len(own), MOST_EXAMPLES - len(written))).round().astype(int)
        clips = (cache.get(audio).open()[first:end] for audio, first, end in (own[place] for place in chosen))
        patterns[label] = [*written, *(pattern for clip in clips if len(clip) and (pattern := clip_pattern(clip)))]
    return Examples(cache.front_end, judge, patterns, {label: len(own) for label, own in places.items()})


def judged_model(stored: Mapping[str, Any]) -> bytes:
    """From what a checkpoint holds; no data is needed."""
    config, labels, best = stored["config"], tuple(stored["labels"]), stored["best"]
    network = build_network(config["model"], MapCache.BINS, len(labels))
    network.load_state_dict(best["weights"])
    card = ModelCard(
        labels,
        tuple(stored["thresholds"] or [0.5] * len(labels)),
        FEATURES,
        config["postprocess"]["median_seconds"],
        network.context,
        network.stride,
        {**stored["origin"], "config": config, "epoch": best["epoch"] + 1, "step": best["step"]},
        config["postprocess"]["exclusive"],
    )
    return to_onnx(network, card, MapCache.BINS, {METADATA_KEY: stored["examples"]})


def held_out_thresholds(stored: Mapping[str, Any], validation: Sequence[Passage], cache: MapCache) -> list[float]:
    """0.5 suits most music, so a few held-out statements move a threshold only a little."""
    model, config = JudgedModel(judged_model(stored), Path("the held-out model")), stored["config"]
    resolution, counts, held = section(config, "evaluation", Resolution), [], Counter[str]()
    truths = (event for p in validation for event in (*p.recording.instances, *(p.recording.occurrences or ())))
    known = sorted({*model.labels, *(event.label for event in truths)})
    for passage in validation:
        maps = cache.get(passage.recording.audio_file).open()
        reference = Reference.of(passage, len(maps) / RATE, known, resolution)
        counts.append(grid_counts(model.judged(maps), reference))
        held.update(event.label for event in reference.instances if not passage.recording.planted)
    total, slack = np.sum(counts, axis=0), config["postprocess"]["threshold_slack"]
    (overall,) = _logit(best_thresholds([total.sum(axis=1, keepdims=True)], slack))
    shared = overall * held.total() / (held.total() + HALFWAY_ALL)
    weights = np.array([held[label] / (held[label] + HALFWAY_OWN) for label in model.labels])
    thresholds = (1 / (1 + np.exp(-shared - weights * (_logit(best_thresholds([total], slack)) - shared)))).round(2)
    log.info("F on the validation part, before it is learned too: %.3f", _f_at(total, thresholds))
    return list(thresholds.tolist())


def _logit(values: Sequence[float]) -> Floats:
    return np.asarray(np.log(values) - np.log1p(np.negative(values)))


def _f_at(counts: Ints, thresholds: Floats) -> float:
    columns = np.abs(GRID - thresholds[:, None]).argmin(axis=1)
    return float(f_measure(counts[:, range(len(thresholds)), columns].sum(axis=1)))
