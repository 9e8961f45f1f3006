"""What `evaluate` and `sweep` accept as a detector, and the test data that goes with it."""

import logging
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, TypeGuard

from leitmotif.baselines.named import build_baseline
from leitmotif.core.detector import Detector, FeatureSettings
from leitmotif.core.errors import LeitmotifError, file_error, listing, require
from leitmotif.corpus.checks import raise_all, require_usable
from leitmotif.corpus.recordings import Corpus, Passage
from leitmotif.corpus.splits import MADE_SPLITS, Split, choose_split
from leitmotif.detection.card import HEARD_DIGEST_LENGTH
from leitmotif.detection.catalogue import Catalogue
from leitmotif.detection.loading import catalogue_path, load
from leitmotif.detection.model import MODEL_FILE, Model
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.experiments.config import Config, section
from leitmotif.features.cache import FeatureCache

log = logging.getLogger(__name__)

THEMES_SPLIT = "themes"
DetectorSource = str | os.PathLike[str] | Detector
LEARNERS = ("transfer", "gmm")
BASELINES = (*LEARNERS, "find", "find-chroma", "find-thesis", "melody-search")
PLUGIN = re.compile(r"([A-Za-z_][\w.]+):([A-Za-z_]\w*)")


def open_trial(
    sources: Mapping[str, DetectorSource], corpus: Corpus, config: Config
) -> tuple[dict[str, Detector], "Trial"]:
    """The split is settled before any baseline is built, so that none learns from what it is then scored on."""
    raise_all(corpus.faults)
    baselines = {name: source for name, source in sources.items() if _is_name(source) and source in BASELINES}
    detectors = {name: _for_corpus(_open(source), corpus) for name, source in sources.items() if name not in baselines}
    models = [detector for detector in detectors.values() if isinstance(detector, Model)]
    split, part = _split_and_part(corpus, config, models, any(source in LEARNERS for source in baselines.values()))
    if all(isinstance(detectors.get(name), Catalogue) for name in sources) and not corpus.splits:
        part = "all" if (split, part) == ("auto", "test") else part
    if baselines:
        detectors.update({name: build_baseline(str(source), corpus, split) for name, source in baselines.items()})
    resolution = section(config, "evaluation", Resolution)
    return {name: detectors[name] for name in sources}, Trial.of(corpus, split, part, resolution, detectors.values())


def _split_and_part(corpus: Corpus, config: Config, models: Sequence[Model], learning: bool) -> tuple[str, str]:
    """`split=auto` is the split that the models were trained with. A corpus that is new to all is used whole."""
    name, part = str(config["split"]["name"]), str(config["part"])
    if name != "auto" or part == "all" or not models:
        return name, part
    cache = FeatureCache(models[0].feature_settings)
    heard = {digest for model in models for digest in model.card.origin.get("heard", ())}
    familiar = any(cache.digest(r.audio)[:HEARD_DIGEST_LENGTH] in heard for r in corpus.recordings if r.audio)
    trained_on = list(dict.fromkeys(str(model.card.origin.get("split")) for model in models))
    if familiar and trained_on != [THEMES_SPLIT]:
        require(len(trained_on) == 1, f"the models have different splits ({listing(trained_on)}); set split=")
        return trained_on[0] if trained_on[0] in (*corpus.splits, *MADE_SPLITS) else name, part
    return name, "all" if part == "test" and not (corpus.splits or learning) else part


def _is_name(source: DetectorSource) -> TypeGuard[str]:
    """A file or run wins over a baseline or a `module:factory` of the same name."""
    return isinstance(source, str) and not (Path(source).is_file() or Path(source, MODEL_FILE).exists())


def _open(source: DetectorSource) -> Detector:
    if _is_name(source):
        if plugin := PLUGIN.fullmatch(source):
            source = _import_factory(*plugin.groups())()
        elif not (Path(source).exists() or catalogue_path(Path(source))):
            raise file_error(
                Path(source), f"no such model file or run, nor `ring`, nor a baseline ({listing(BASELINES)})"
            )
    if isinstance(source, str | os.PathLike):
        return load(source)
    require(isinstance(source, Detector), "a detector needs labels, feature_settings, activity() and events()")
    return source


def _for_corpus(detector: Detector, corpus: Corpus) -> Detector:
    """A corpus says nothing of the motifs that it does not label, so a catalogue is not scored on those."""
    if isinstance(detector, Catalogue):
        shared = [label for label in detector.labels if label in corpus.labels]
        if 0 < len(shared) < len(detector.labels):
            log.info("Scoring the %d of %d motifs that the corpus labels", len(shared), len(detector.labels))
            return detector.narrowed(shared)
    return detector


def _import_factory(module: str, name: str) -> Any:
    sys.path.append(str(Path.cwd()))
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise LeitmotifError(f"cannot load the detector {module}:{name}: {error}") from error
    finally:
        sys.path.pop()


def detector_name(source: DetectorSource) -> str:
    if not isinstance(source, str | os.PathLike):
        return type(source).__name__
    path = Path(source).absolute()
    return path.parent.name if path.name == MODEL_FILE else re.sub(r"\.(onnx|ya?ml)$", "", path.name)


@dataclass
class Trial:
    """The passages that detectors are scored on."""

    corpus: Corpus
    split: str
    part: str
    passages: tuple[Passage, ...]
    resolution: Resolution
    caches: dict[FeatureSettings, FeatureCache] = field(default_factory=dict)

    @classmethod
    def of(cls, corpus: Corpus, name: str, part: str, resolution: Resolution, detectors: Iterable[Detector]) -> "Trial":
        caches = {detector.feature_settings: FeatureCache(detector.feature_settings) for detector in detectors}
        split: Split | None = None if part == "all" else choose_split(corpus, name)
        passages = split.part(part) if split else tuple(map(Passage, corpus.recordings))
        if split and split.made:
            log.info("%s", split.describe(part))
        for each in caches.values():
            require_usable(corpus, passages, each, split)
        return cls(corpus, split.name if split else "none", part, passages, resolution, caches)

    def labels(self, detector: Detector) -> list[str]:
        """A motif that the detector does not know counts as missed."""
        return sorted({*self.corpus.labels, *detector.labels})

    def reference(self, passage: Passage, detector: Detector) -> Reference:
        duration = self.caches[detector.feature_settings].duration(passage.recording.audio_file)
        return Reference.of(passage, duration, self.labels(detector), self.resolution)
