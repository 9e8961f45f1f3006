"""Training, from a corpus folder to a run folder that holds an exported model."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from leitmotif.core.errors import file_error, require
from leitmotif.corpus.checks import raise_all, require_usable, split_warnings
from leitmotif.corpus.datasets import is_dataset
from leitmotif.corpus.recordings import Corpus, Passage
from leitmotif.corpus.sources import open_corpus
from leitmotif.corpus.splits import Split, choose_split, labels_in
from leitmotif.detection.model import MODEL_FILE
from leitmotif.experiments import runs
from leitmotif.experiments.config import Config, section
from leitmotif.experiments.detectors import THEMES_SPLIT
from leitmotif.experiments.growth import grown, is_large
from leitmotif.experiments.inputs import Inputs
from leitmotif.experiments.settings import Settings
from leitmotif.features.cache import FeatureCache
from leitmotif.io.audio.decoding import audio_files
from leitmotif.io.files import write_bytes
from leitmotif.training.checkpoint import CHECKPOINT_FILE, KEY, read_checkpoint
from leitmotif.training.devices import hardware, launcher_rank
from leitmotif.training.settings import ThemeSettings
from leitmotif.training.themes import theme_passages

log = logging.getLogger(__name__)


def train(config: Config, inputs: Inputs, run: Path, overrides: Sequence[str] = (), overwrite: bool = False) -> Path:
    """Carries on if `run` holds a checkpoint of the same settings and data. Returns the model file."""
    checkpoint = run / CHECKPOINT_FILE
    stored = read_checkpoint(checkpoint)[KEY] if checkpoint.exists() and not overwrite else None
    config = runs.with_former_defaults(config, stored["config"], overrides) if stored else config
    config = grown(config, overrides, stored=stored["config"] if stored else None)
    settings = Settings.of(config)
    if stored:
        runs.require_same_settings(run, stored["config"], config)
        settings = Settings.of(config, stored)
    elif not overwrite:
        runs.require_free(run)

    chosen = _chosen_split(config, inputs)
    if chosen and not (stored or inputs.init) and is_large(chosen[1].parts.get("train", ())):
        settings = Settings.of(config := grown(config, overrides, large_corpus=True))
    split = _prepare(settings, inputs, chosen, cache := settings.input.cache())
    where = f"in the training part of split '{split.name}'"
    require(bool(labels_in(split.part("train"))), f"{inputs.data}: no motif is labelled {where}")
    training = settings.training(settings, split, cache, checkpoint, inputs.init, inputs.themes)
    if stored and stored["fingerprint"] != training.description["fingerprint"]:
        _require_model_made_change(run, inputs, stored, training.description)
    if launcher_rank():
        training.run(stored)
        return run / MODEL_FILE

    run.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(run / ".lock", timeout=0):
            if overwrite:
                runs.clear_run(run)
            machine = hardware(settings.trainer)
            log.info("Training on %(processes)d x %(device)s in %(precision)s", machine)
            runs.record_run(run, config, list(overrides), inputs, split.describe(), machine)
            if stored:
                log.info("Carrying on from %s", checkpoint)
            training.run(stored)
            write_bytes(run / MODEL_FILE, training.export(checkpoint, lambda: (split.part("val"), cache)))
    except Timeout as error:
        raise file_error(run, "another process is training in this folder") from error
    return run / MODEL_FILE


def _require_model_made_change(run: Path, inputs: Inputs, stored: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """Another release labels the same unlabelled audio a little differently, and its runs must carry on."""
    if not inputs.audio or (stored["labels"], stored["origin"]["heard"]) != (now["labels"], now["origin"]["heard"]):
        raise file_error(run, "holds a run on other audio or labels; choose another --out, or pass --overwrite")
    log.warning("%s: the audio is the same, but its labels have changed since this run began", run)


def clear(run: Path) -> None:
    """For `--overwrite` in a multirun: once, before the launch, since a requeued job must keep its own progress."""
    if run.is_dir():
        try:
            with FileLock(run / ".lock", timeout=0):
                runs.clear_run(run)
        except Timeout as error:
            raise file_error(run, "another process is training in this folder") from error


def export(run: Path, data: Path | None = None, words: Sequence[str] = ()) -> bytes:
    """The run's best weights so far as a model file. The papers' models need the validation data for thresholds."""
    checkpoint = run / CHECKPOINT_FILE if run.is_dir() else run
    config = read_checkpoint(checkpoint)[KEY]["config"]
    runs.require_named(checkpoint, config, words)
    settings = Settings.of(config)
    return settings.training.export(checkpoint, partial(_validation, settings, checkpoint, data))


def _validation(settings: Settings, checkpoint: Path, data: Path | None) -> tuple[Sequence[Passage], FeatureCache]:
    inputs = Inputs(data) if data and not checkpoint.with_name(runs.RECORD_FILE).exists() else None
    inputs = inputs or Inputs.from_record(runs.read_run(checkpoint.parent)["inputs"]).updated(Inputs(data))
    if inputs.data and not is_dataset(inputs.data):
        require(inputs.data.exists(), f"{inputs.data}: the run's corpus is not there; give its place with --data")
    cache = settings.input.cache()
    return _prepare(settings, inputs, _chosen_split(settings.config, inputs), cache, ("val",)).part("val"), cache


def _prepare(
    settings: Settings,
    inputs: Inputs,
    chosen: tuple[Corpus, Split] | None,
    cache: FeatureCache,
    parts: Sequence[str] = ("train", "val"),
) -> Split:
    split = _checked_split(settings, *chosen, cache, parts) if chosen else None
    if inputs.themes:
        audio = [path for given in inputs.audio for path in audio_files(given)]
        themes = section(settings.config, "themes", ThemeSettings)
        train, val = theme_passages(inputs.themes, audio, themes, settings.seed)
        if split is None:
            return Split(THEMES_SPLIT, {"train": tuple(train), "val": tuple(val)})
        split = replace(split, parts={**split.parts, "train": (*split.part("train"), *train, *val)})
    assert split
    return split


def _chosen_split(config: Config, inputs: Inputs) -> tuple[Corpus, Split] | None:
    """None for a run from themes alone."""
    if inputs.themes and not inputs.data:
        return None
    corpus = open_corpus(inputs.data, config["data"]["layout"])
    raise_all(corpus.faults)
    split = choose_split(corpus, str(config["split"]["name"]))
    # A made split depends on every label file, so none may be missing.
    raise_all(problem for recording in corpus.recordings if split.made for problem in recording.missing)
    return corpus, split


def _checked_split(
    settings: Settings, corpus: Corpus, split: Split, cache: FeatureCache, parts: Sequence[str]
) -> Split:
    if settings.training.learns_validation and not split.parts.get("val"):
        split, parts = replace(split, parts={**split.parts, "val": ()}), ["train"]
    require_usable(corpus, [passage for part in parts for passage in split.part(part)], cache, split)
    log.info("%s", split.describe())
    for warning in split_warnings(split, settings.training.learns_validation):
        log.warning("%s", warning)
    return split
