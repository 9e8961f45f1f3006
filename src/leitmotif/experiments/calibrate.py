"""From a checkpoint to a model file, with thresholds chosen on validation data."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import file_error
from leitmotif.corpus.recordings import Passage
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.evaluation.metrics import f_measure
from leitmotif.evaluation.thresholds import GRID, best_thresholds, grid_counts
from leitmotif.experiments.config import section
from leitmotif.features.cache import FeatureCache
from leitmotif.inference.card import ModelCard
from leitmotif.inference.model import Model
from leitmotif.inference.postprocess import median_filtered
from leitmotif.models.catalogue import build_network
from leitmotif.training.checkpoint import KEY, NO_WEIGHTS, read_checkpoint
from leitmotif.training.export import to_onnx

log = logging.getLogger(__name__)


def calibrated_model(checkpoint: Path, validation: Sequence[Passage], cache: FeatureCache) -> bytes:
    """Thresholds are searched on the exported graph, so they suit exactly what `detect` computes."""
    stored: dict[str, Any] = read_checkpoint(checkpoint)[KEY]
    config, labels, best = stored["config"], tuple(stored["labels"]), stored["best"]
    if best["weights"] is None:
        raise file_error(checkpoint, NO_WEIGHTS)
    features: FeatureSettings = cache.settings
    network = build_network(config["model"], features.bins, len(labels))
    network.load_state_dict(best["weights"])
    median_seconds = config["postprocess"]["median_seconds"]
    card = ModelCard(labels, (0.5,) * len(labels), features, median_seconds, network.context, network.stride)
    card = replace(card, exclusive=config["postprocess"].get("exclusive", ()))
    model = Model(to_onnx(network, card), checkpoint)

    resolution = section(config, "evaluation", Resolution)
    truths = (event for p in validation for event in (*p.recording.instances, *(p.recording.occurrences or ())))
    known, counts = sorted({*labels, *(event.label for event in truths)}), []
    for passage in validation:
        activity = model.activity(cache.get(passage.recording.audio_file).open())
        reference = Reference.of(passage, activity.duration, known, resolution)
        counts.append(grid_counts(median_filtered(activity, median_seconds), reference))
    thresholds = best_thresholds(counts, config["postprocess"]["threshold_slack"])
    columns = [int(abs(GRID - threshold).argmin()) for threshold in thresholds]
    score = float(f_measure(np.sum(counts, axis=0)[:, range(len(labels)), columns].sum(axis=1)))
    log.info("Best epoch: %d. Validation F with its own thresholds: %.3f", best["epoch"] + 1, score)
    origin = {**stored["origin"], "config": config, "epoch": best["epoch"] + 1, "step": best["step"]}
    return to_onnx(network, replace(card, thresholds=tuple(thresholds), origin=origin))
