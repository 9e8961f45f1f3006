"""`train`, `evaluate` and `sweep` as the command line and Python programs call them."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from leitmotif.core.errors import require, require_extra
from leitmotif.corpus.sources import open_corpus
from leitmotif.experiments.config import compose
from leitmotif.experiments.detectors import DetectorSource, Trial, detector_name, open_detector

PathLike = str | os.PathLike[str]
TRAINING_MODULES = ("torch", "pytorch_lightning", "hydra", "onnx", "tensorboard")


def require_training() -> None:
    require_extra("train", "training", *TRAINING_MODULES)


def train(data: PathLike | None, out: PathLike, settings: Sequence[str] = (), *, overwrite: bool = False) -> Path:
    """Train on a corpus (None: the generated one) with KEY=VALUE settings, and return the model file.

    If `out` holds an unfinished run of the same settings, training carries on.
    """
    require_training()
    config = compose("train", _words(settings))
    from leitmotif.experiments import train as training

    return training.train(config, _path(data), Path(out), settings, overwrite)


def evaluate(
    detector: DetectorSource, data: PathLike | None, settings: Sequence[str] = (), *, pictures: PathLike | None = None
) -> dict[str, Any]:
    """Score a model file, a run folder or any `Detector`. The result is what `evaluate --json` prints."""
    from leitmotif.experiments import evaluate as evaluation

    config = compose("evaluate", _words(settings))
    opened = open_detector(detector)
    trial = Trial.of(open_corpus(_path(data), config["data"]["layout"]), config, [opened])
    return evaluation.evaluate(opened, trial, _path(pictures))


def sweep(
    detectors: Sequence[DetectorSource] | Mapping[str, DetectorSource],
    data: PathLike | None,
    out: PathLike,
    settings: Sequence[str] = (),
    *,
    overwrite: bool = False,
) -> list[dict[str, Any]]:
    """Run probes over detectors, given as a list or by name. Returns the rows of `out/sweep.csv`."""
    from leitmotif.experiments import sweep as sweeping

    config = compose("sweep", _words(settings))
    sweeping.configured_probes(config)
    require(bool(detectors) and not isinstance(detectors, str), "a sweep takes a list of one or more detectors")
    named = detectors if isinstance(detectors, Mapping) else _named(detectors)
    opened = {name: open_detector(source) for name, source in named.items()}
    trial = Trial.of(open_corpus(_path(data), config["data"]["layout"]), config, list(opened.values()))
    return sweeping.sweep(opened, trial, config, Path(out), overwrite)


def _named(sources: Sequence[DetectorSource]) -> dict[str, DetectorSource]:
    names = list(map(detector_name, sources))
    uses = Counter(names)
    return {
        name if uses[name] == 1 else f"{name} ({number})": source
        for number, (name, source) in enumerate(zip(names, sources, strict=True), start=1)
    }


def _path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


def _words(settings: Sequence[str]) -> Sequence[str]:
    require(not isinstance(settings, str), "settings must be a list of KEY=VALUE strings")
    return settings
