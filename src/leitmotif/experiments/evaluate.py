"""Scoring one detector on one part of a corpus."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from leitmotif.core.detector import Detector
from leitmotif.core.errors import listing
from leitmotif.evaluation.metrics import cell_counts, event_counts, rates, summarise
from leitmotif.experiments.detectors import Trial
from leitmotif.io.files import write_bytes
from leitmotif.report.figures import png
from leitmotif.report.timeline import comparison_figure

log = logging.getLogger(__name__)

FORMAT_VERSION = 1


def evaluate(detector: Detector, trial: Trial, pictures: Path | None = None) -> dict[str, Any]:
    """Scores as a JSON-ready mapping. `pictures` is a folder for one picture of each recording."""
    labels, cache = trial.labels(detector), trial.caches[detector.feature_settings]
    cells, whole_events, units, length = {}, [], set(), 0
    for passage in tqdm(trial.passages, "Evaluating", unit="file", disable=None, leave=False):
        reference = trial.reference(passage, detector)
        events = detector.events(detector.activity(cache.get(passage.recording.audio_file).open()))
        cells[reference.name] = cell_counts(reference.active, reference.estimate(events))
        whole_events.append(event_counts(reference, events))
        units.add(reference.unit)
        length += len(reference.active)
        if pictures:
            write_bytes(pictures / f"{reference.name}.png", png(comparison_figure(reference, events)))
    scores = summarise(np.sum(list(cells.values()), axis=0), labels)
    for motif in scores["motifs"].values():
        motif["accuracy"] = 1 - (motif["fp"] + motif["fn"]) / max(length, 1)
    strangers = [label for label in labels if label not in detector.labels and scores["motifs"][label]["fn"]]
    if strangers:
        log.warning("the detector does not know %s; they count as missed", listing(strangers))
    return {
        "format_version": FORMAT_VERSION,
        "split": trial.split,
        "part": trial.part,
        "axis": units.pop() if len(units) == 1 else "mixed",
        **asdict(trial.resolution),
        **scores,
        "events": summarise(np.sum(whole_events, axis=0), labels),
        "recordings": {name: rates(counts.sum(axis=1)) for name, counts in cells.items()},
        "motif_ids": trial.corpus.motif_ids,
    }
