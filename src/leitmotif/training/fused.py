"""Training the default model: exemplars for the judge, and thresholds from the labels that are held out."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit, logit

from leitmotif.core.detector import FUSED, FeatureSettings
from leitmotif.core.errors import require
from leitmotif.core.note_maps import RATE
from leitmotif.core.notes import Notes
from leitmotif.corpus.recordings import Passage
from leitmotif.corpus.splits import joined_passages
from leitmotif.detection.fused.bundle import METADATA_KEY, Bundle
from leitmotif.detection.fused.cooccurrence import cooccurrence
from leitmotif.detection.fused.model import FusedModel
from leitmotif.detection.fused.settings import FusionSettings
from leitmotif.evaluation.thresholds import best_thresholds, f_at
from leitmotif.features.cache import FeatureCache
from leitmotif.frontend.cache import MapCache
from leitmotif.frontend.maps import QUICK_MAPS_FILE, front_end
from leitmotif.io.scores.catalogues import written_themes
from leitmotif.models.registry import JUDGED
from leitmotif.search.clip import clip_pattern
from leitmotif.search.collection import default_threads
from leitmotif.search.consensus import common_maps
from leitmotif.search.judging import bundled_judge
from leitmotif.search.pattern import MIN_NOTES, Pattern, melody_of
from leitmotif.search.quotes import QUOTE_MAPS_FILE
from leitmotif.training.calibrate import stored_model, validation_counts
from leitmotif.training.checkpoint import BUNDLE_VERSION, KeepLatest, finite_run
from leitmotif.training.devices import launcher_rank
from leitmotif.training.export import to_onnx
from leitmotif.training.run import NetworkInput, Stored, Training
from leitmotif.training.settings import EVERYTHING, HELD_OUT, UNVALIDATED, TrainerSettings
from leitmotif.transforms.note_maps import MapAugmentation

log = logging.getLogger(__name__)

MOST_EXEMPLARS = 8
HALFWAY_ALL, HALFWAY_OWN = 60, 20
"""With this many held-out statements, a threshold lies halfway between theirs and the one that it would else get."""
USUAL = {6: 0.5, 15: 0.3}
"""The threshold by the statements of a motif. With much say, the network promises too little of other players."""
FROM_THEMES = 0.35
"""Model-made labels miss many statements."""
LARGE_FUSION = FusionSettings(likely_activity=0.5, bias=0, most_support=0, cooccurrence_penalty=0)


class FusedTraining(Training):
    """It is fitted twice: without the validation part, to find its thresholds, and then on with it."""

    kind, augmentation, learns_validation, marks_starts = FUSED, MapAugmentation, True, True
    ample_statements = math.inf
    """A motif with so many gets no exemplars."""

    @classmethod
    def input(
        cls, features: FeatureSettings, backend: str, trainer: TrainerSettings, stored: Stored | None
    ) -> NetworkInput:
        plain = features == FeatureSettings() and backend != "online"
        require(plain, f"model={JUDGED} hears note maps, so `features` does not apply")
        front = cls._bundle(stored).front_end
        return NetworkInput(front.spectrum, MapCache.BINS, lambda: MapCache(front, default_threads()))

    @staticmethod
    def export(checkpoint: Path, validation: Callable[[], tuple[Sequence[Passage], FeatureCache]]) -> bytes:
        return _model_file(finite_run(checkpoint))

    def run(self, stored: Stored | None) -> None:
        train, val, bundle = self.split.part("train"), self.held_out, self._bundle(stored)
        if not val:
            log.info("There are too few labels to hold any out, so the thresholds are 0.5")
            self._fit(UNVALIDATED, train, self._keeper(train, bundle, None), bool(stored))
            return
        weights, thresholds = None, stored["thresholds"] if stored else None
        if not thresholds:
            weights = self._fit(HELD_OUT, train, self._keeper(train, bundle, None), bool(stored)).state_dict()
            thresholds = [] if launcher_rank() else held_out_thresholds(finite_run(self.checkpoint), val, self.cache)
        everything = joined_passages([*train, *val])
        self._fit(EVERYTHING, everything, self._keeper(everything, bundle, thresholds), weights is None, weights)

    def _keeper(self, passages: Sequence[Passage], bundle: Bundle, thresholds: list[float] | None) -> KeepLatest:
        themes = written_themes(self.themes) if self.themes else {}
        examples = with_exemplars(bundle, passages, self.labels, themes, self.cache, self.ample_statements).to_json()
        own = {"format_version": BUNDLE_VERSION, "examples": examples, "thresholds": thresholds}
        return KeepLatest(self.checkpoint, self.settings.optim.patience, {**self.description, **own})

    @classmethod
    def _bundle(cls, stored: Stored | None) -> Bundle:
        """A run keeps the networks and the settings that it began with."""
        return Bundle.from_json(stored["examples"]) if stored else cls._new_bundle()

    @staticmethod
    def _new_bundle() -> Bundle:
        return Bundle(front_end(QUICK_MAPS_FILE), bundled_judge())


class LargeTraining(FusedTraining):
    """Of a network with a memory, which needs the judge only for rare motifs."""

    ample_statements = 100

    @staticmethod
    def _new_bundle() -> Bundle:
        return Bundle(front_end(QUOTE_MAPS_FILE), bundled_judge(), fusion=LARGE_FUSION)


def with_exemplars(
    bundle: Bundle,
    passages: Sequence[Passage],
    labels: Sequence[str],
    themes: Mapping[str, Notes],
    cache: FeatureCache,
    ample: float = math.inf,
) -> Bundle:
    """A motif's theme, if it has one; statements spread evenly over all; and, if these are few, what they share."""
    places: dict[str, list[tuple[Path, int, int]]] = {label: [] for label in labels}
    heard: dict[Path, set[str]] = defaultdict(set)
    for passage in (passage for passage in passages if not passage.recording.planted):
        first, end = passage.span()
        for event in sorted(passage.recording.instances, key=lambda event: event.start):
            if event.label in places and first <= event.start and event.end <= end:
                places[event.label].append((passage.recording.audio_file, *event.frames(RATE)))
                heard[passage.recording.audio_file].add(event.label)
    patterns: dict[str, list[Pattern]] = {label: [] for label in labels}
    for label, own in places.items():
        if len(own) >= ample:
            continue
        written = (
            [Pattern.of_notes(themes[label])] if label in themes and len(melody_of(themes[label])) >= MIN_NOTES else []
        )
        chosen = np.linspace(0, len(own) - 1, min(len(own), MOST_EXEMPLARS - len(written))).round().astype(int)
        cuts = (cache.get(audio).open()[first:end] for audio, first, end in (own[place] for place in chosen))
        clips = [clip for clip in cuts if len(clip)]
        common = [common_maps(clips)] if 1 < len(clips) < MOST_EXEMPLARS - len(written) else []
        patterns[label] = [*written, *filter(None, map(clip_pattern, [*common, *clips]))]
    counts = {label: len(own) for label, own in places.items()}
    return replace(bundle, exemplars=patterns, statements=counts, cooccurrence=cooccurrence(labels, heard.values()))


def _model_file(stored: Mapping[str, Any]) -> bytes:
    """From what a checkpoint holds; no data is needed."""
    bundle = Bundle.from_json(stored["examples"]).to_json()
    return to_onnx(*stored_model(stored, None, MapCache.BINS), MapCache.BINS, {METADATA_KEY: bundle})


def held_out_thresholds(stored: Mapping[str, Any], validation: Sequence[Passage], cache: FeatureCache) -> list[float]:
    """One threshold suits most music, so a few held-out statements move it only a little."""
    model = FusedModel(_model_file(stored), Path("the held-out model"))
    total, references = validation_counts(stored, validation, cache, model.statements)
    labelled = (own for own, passage in zip(references, validation, strict=True) if not passage.recording.planted)
    held = Counter(event.label for reference in labelled for event in reference.instances)
    slack = stored["config"]["postprocess"]["threshold_slack"]
    (overall,) = logit(best_thresholds([total.sum(axis=1, keepdims=True)], slack))
    if all(passage.recording.planted for passage in validation):
        shared = logit(FROM_THEMES)
    else:
        typical = np.median(list(model.bundle.statements.values()))
        usual = logit(np.interp(typical, list(USUAL), list(USUAL.values())))
        shared = usual + (overall - usual) * held.total() / (held.total() + HALFWAY_ALL)
    weights = np.array([held[label] / (held[label] + HALFWAY_OWN) for label in model.labels])
    thresholds: list[float] = (
        expit(shared + weights * (logit(best_thresholds([total], slack)) - shared)).round(2).tolist()
    )
    log.info("F on the validation part, before it is learned too: %.3f", f_at(total, thresholds))
    return thresholds
