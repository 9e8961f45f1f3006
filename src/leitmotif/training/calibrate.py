"""From a checkpoint to a model file, with thresholds chosen on validation data."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.core.activity import median_filtered
from leitmotif.core.arrays import Ints
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.events import Activity
from leitmotif.corpus.recordings import Passage
from leitmotif.detection.card import ModelCard
from leitmotif.detection.model import Model
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.evaluation.thresholds import best_thresholds, f_at, grid_counts
from leitmotif.features.cache import FeatureCache
from leitmotif.models.base import ActivityNetwork
from leitmotif.models.registry import build_network, model_kind
from leitmotif.training.checkpoint import finite_run
from leitmotif.training.export import to_onnx

log = logging.getLogger(__name__)


def calibrated_model(checkpoint: Path, validation: Sequence[Passage], cache: FeatureCache) -> bytes:
    """Thresholds are searched on the exported graph, so they suit exactly what `detect` computes."""
    stored = finite_run(checkpoint)
    network, card = stored_model(stored, cache.settings, cache.bins)
    model = Model(to_onnx(network, card), checkpoint)
    counts, _ = validation_counts(
        stored, validation, cache, lambda features: median_filtered(model.activity(features), card.median_seconds)
    )
    thresholds = best_thresholds([counts], stored["config"]["postprocess"]["threshold_slack"])
    log.info(
        "Best epoch: %d. Validation F with its own thresholds: %.3f", card.origin["epoch"], f_at(counts, thresholds)
    )
    return to_onnx(network, replace(card, thresholds=tuple(thresholds)))


def stored_model(
    stored: Mapping[str, Any], features: FeatureSettings | None, bins: int
) -> tuple[ActivityNetwork, ModelCard]:
    """Thresholds are 0.5 until the run has chosen them."""
    config, labels, best = stored["config"], tuple(stored["labels"]), stored["best"]
    network = build_network(config["model"], bins, len(labels))
    network.load_state_dict(best["weights"])
    return network, ModelCard(
        labels,
        tuple(stored.get("thresholds") or [0.5] * len(labels)),
        features,
        config["postprocess"]["median_seconds"],
        network.context,
        network.stride,
        {**stored["origin"], "config": config, "epoch": best["epoch"] + 1, "step": best["step"]},
        config["postprocess"].get("exclusive", ()),
        model_kind(config["model"]),
    )


def validation_counts(
    stored: Mapping[str, Any], validation: Sequence[Passage], cache: FeatureCache, hear: Callable[[Any], Activity]
) -> tuple[Ints, list[Reference]]:
    """The sum of each passage's `grid_counts`, and its truth."""
    resolution, counts, references = Resolution(**stored["config"]["evaluation"]), [], []
    truths = (event for p in validation for event in (*p.recording.instances, *(p.recording.occurrences or ())))
    known = sorted({*stored["labels"], *(event.label for event in truths)})
    for passage in validation:
        activity = hear(cache.get(passage.recording.audio_file).open())
        references.append(Reference.of(passage, activity.duration, known, resolution))
        counts.append(grid_counts(activity, references[-1]))
    return np.sum(counts, axis=0), references
