"""`train`, `evaluate` and `sweep` as the command line and Python programs call them."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from leitmotif.core.errors import require, require_extra
from leitmotif.corpus.sources import open_corpus
from leitmotif.experiments import evaluate as evaluation
from leitmotif.experiments.config import compose, own_configs
from leitmotif.experiments.detectors import DetectorSource, detector_name, open_trial
from leitmotif.experiments.inputs import Inputs

PathLike = str | os.PathLike[str]
TRAINING_MODULES = ("torch", "pytorch_lightning", "hydra", "onnx", "tensorboard")


def require_training() -> None:
    require_extra("train", "training", *TRAINING_MODULES)


def train(
    data: PathLike | None,
    out: PathLike,
    settings: Sequence[str] = (),
    *,
    themes: PathLike | None = None,
    audio: Sequence[PathLike] = (),
    init: PathLike | None = None,
    overwrite: bool = False,
    config_dir: PathLike | None = None,
) -> Path:
    """Train with KEY=VALUE settings, and return the model file. An unfinished run in `out` carries on.

    `data` is a labelled corpus, and `themes` a folder of MIDI or MusicXML themes, to go with unlabelled `audio`.
    With neither, the generated corpus is used. `init` is a model to fine-tune, and `config_dir` a folder of
    further config groups.
    """
    require_training()
    require(not isinstance(audio, str | os.PathLike), "audio must be a list of files or folders")
    inputs = Inputs(_path(data), _path(themes), tuple(map(Path, audio)), _path(init))
    words = inputs.settings(_words(settings))
    from leitmotif.experiments import train as training
    from leitmotif.experiments.runs import require_named, with_model

    with own_configs(_path(config_dir)):
        words = with_model(words, Path(out), overwrite)
        config = compose("train", words)
    if inputs.init:
        require_named(inputs.init, config, settings)

    return training.train(config, inputs, Path(out), words, overwrite)


def evaluate(
    detector: DetectorSource, data: PathLike | None, settings: Sequence[str] = (), *, pictures: PathLike | None = None
) -> dict[str, Any]:
    """Score a model file, a run, a baseline by name or any `Detector`. Returns what `evaluate --json` prints."""
    config = compose("evaluate", _words(settings))
    corpus = open_corpus(_path(data), config["data"]["layout"])
    opened, trial = open_trial({"only": detector}, corpus, config)
    return evaluation.evaluate(opened["only"], trial, _path(pictures))


def sweep(
    detectors: Sequence[DetectorSource] | Mapping[str, DetectorSource],
    data: PathLike | None,
    out: PathLike,
    settings: Sequence[str] = (),
    *,
    overwrite: bool = False,
) -> list[dict[str, Any]]:
    """Run probes over detectors, given as a list or by name. Returns the rows of `out/sweep.csv`."""
    require_extra("train", "`sweep`", "hydra", "torch")
    from leitmotif.experiments import sweep as sweeping

    config = compose("sweep", _words(settings))
    sweeping.configured_probes(config)
    require(bool(detectors) and not isinstance(detectors, str), "a sweep takes a list of one or more detectors")
    named = detectors if isinstance(detectors, Mapping) else _named(detectors)
    corpus = open_corpus(_path(data), config["data"]["layout"])
    opened, trial = open_trial(named, corpus, config)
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
