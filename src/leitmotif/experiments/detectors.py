"""What `evaluate` and `sweep` accept as a detector, and the test data that goes with it."""

import logging
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from leitmotif.core.detector import Detector, FeatureSettings
from leitmotif.core.errors import LeitmotifError, file_error, listing, require
from leitmotif.corpus.checks import raise_all, require_usable
from leitmotif.corpus.recordings import Corpus, Passage
from leitmotif.corpus.splits import MADE_SPLITS, Split, choose_split
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.experiments.config import Config, section
from leitmotif.features.cache import FeatureCache
from leitmotif.inference.model import MODEL_FILE, Model, load

log = logging.getLogger(__name__)

THEMES_SPLIT = "themes"
DetectorSource = str | os.PathLike[str] | Detector
HEARD_DIGEST_LENGTH = 12
BASELINES = ("transfer", "find", "find-chroma", "find-thesis", "melody-search", "gmm")
PLUGIN = re.compile(r"([A-Za-z_][\w.]+):([A-Za-z_]\w*)")


def open_detector(source: DetectorSource, corpus: Corpus, config: Config) -> Detector:
    """A name is a baseline's, or `module:factory` for the user's own, unless a file or run has that name."""
    if isinstance(source, str) and not (Path(source).is_file() or Path(source, MODEL_FILE).exists()):
        if source in BASELINES:
            from leitmotif.experiments.baselines import build_baseline

            return build_baseline(source, corpus, str(config["split"]["name"]))
        if plugin := PLUGIN.fullmatch(source):
            source = _import_factory(*plugin.groups())()
        elif not Path(source).exists():
            raise file_error(Path(source), f"no such model file or run, nor a baseline ({listing(BASELINES)})")
    if isinstance(source, str | os.PathLike):
        return load(source)
    require(isinstance(source, Detector), "a detector needs labels, feature_settings, activity() and events()")
    return source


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
    return path.parent.name if path.name == MODEL_FILE else path.name.removesuffix(".onnx")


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
    def of(cls, corpus: Corpus, config: Config, detectors: Sequence[Detector]) -> "Trial":
        """`split=auto` is the split that the models were trained with. A corpus that is new to them is used whole."""
        raise_all(corpus.faults)
        resolution = section(config, "evaluation", Resolution)
        name, part = str(config["split"]["name"]), str(config["part"])
        caches = {detector.feature_settings: FeatureCache(detector.feature_settings) for detector in detectors}
        cache = next(iter(caches.values()))
        origins = [detector.card.origin for detector in detectors if isinstance(detector, Model)]
        if name == "auto" and part != "all" and origins:
            heard = {digest for origin in origins for digest in origin.get("heard", ())}
            familiar = any(cache.digest(r.audio)[:HEARD_DIGEST_LENGTH] in heard for r in corpus.recordings if r.audio)
            trained_on = list(dict.fromkeys(str(origin.get("split")) for origin in origins))
            if familiar and trained_on != [THEMES_SPLIT]:
                require(len(trained_on) == 1, f"the models have different splits ({listing(trained_on)}); set split=")
                name = trained_on[0] if trained_on[0] in (*corpus.splits, *MADE_SPLITS) else name
            elif not corpus.splits and part == "test":
                part = "all"
        split: Split | None = None if part == "all" else choose_split(corpus, name)
        passages = split.part(part) if split else tuple(map(Passage, corpus.recordings))
        if split and split.made:
            log.info("%s", split.describe())
        for each in caches.values():
            require_usable(corpus, passages, each, split)
        return cls(corpus, split.name if split else "none", part, passages, resolution, caches)

    def labels(self, detector: Detector) -> list[str]:
        """A motif that the detector does not know counts as missed."""
        return sorted({*self.corpus.labels, *detector.labels})

    def reference(self, passage: Passage, detector: Detector) -> Reference:
        duration = self.caches[detector.feature_settings].duration(passage.recording.audio_file)
        return Reference.of(passage, duration, self.labels(detector), self.resolution)
