"""Training, from a corpus folder to a run folder that holds an exported model."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch
from filelock import FileLock, Timeout
from torch import nn

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import file_error, require, unknown
from leitmotif.corpus.checks import raise_all, require_usable, split_warnings
from leitmotif.corpus.recordings import Passage
from leitmotif.corpus.sources import open_corpus
from leitmotif.corpus.splits import Split, choose_split, joined_passages, labels_in
from leitmotif.detection.examples import Examples
from leitmotif.evaluation.axis import Resolution
from leitmotif.experiments import runs
from leitmotif.experiments.calibrate import calibrated_model
from leitmotif.experiments.config import Config, check_type, section
from leitmotif.experiments.detectors import HEARD_DIGEST_LENGTH, THEMES_SPLIT
from leitmotif.experiments.inputs import Inputs, ThemeSettings
from leitmotif.experiments.judged import gather_examples, held_out_thresholds, judged_model
from leitmotif.features.cache import FeatureCache
from leitmotif.inference.model import MODEL_FILE, Model, read_model
from leitmotif.io.audio import audio_files
from leitmotif.io.files import value_digest, write_bytes
from leitmotif.io.scores import read_themes
from leitmotif.models.catalogue import JUDGED, build_network
from leitmotif.search.collection import default_threads
from leitmotif.search.index import MapCache
from leitmotif.search.maps import FEATURES
from leitmotif.search.networks import JUDGE_FILE, MAPS_FILE, Network, network
from leitmotif.training.checkpoint import CHECKPOINT_FILE, KEY, KeepBest, KeepLatest, read_checkpoint
from leitmotif.training.data import ExcerptData
from leitmotif.training.excerpts import Source, TrainingExcerpts, base_rates
from leitmotif.training.export import start_from_model
from leitmotif.training.fit import fit, launcher_rank, make_trainer, uses_cuda
from leitmotif.training.module import ActivityModule
from leitmotif.training.settings import (
    EVERYTHING,
    HELD_OUT,
    WHOLE,
    ExcerptSettings,
    OptimSettings,
    PostprocessSettings,
    Stage,
    TrainerSettings,
)
from leitmotif.transforms.augment import Augmentation
from leitmotif.transforms.note_maps import MapAugmentation

log = logging.getLogger(__name__)

BACKENDS = ("auto", "numpy", "nnaudio")


@dataclass(frozen=True)
class Settings:
    """A config with every value checked, before any slow work starts."""

    config: Config
    seed: int
    features: FeatureSettings
    excerpts: ExcerptSettings
    augmentation: Augmentation
    optim: OptimSettings
    trainer: TrainerSettings

    @classmethod
    def of(cls, config: Config) -> "Settings":
        check_type("seed", config["seed"], int)
        require(0 <= config["seed"] < 2**32, "seed must be from 0 to 4294967295")
        section(config, "postprocess", PostprocessSettings)
        section(config, "evaluation", Resolution)
        section(config, "themes", ThemeSettings)
        transform = dict(config["features"])
        if (backend := transform.pop("backend")) not in BACKENDS:
            raise unknown("features.backend", str(backend), BACKENDS)
        features = section({"features": transform}, "features", FeatureSettings)
        judged = config["model"].get("name") == JUDGED
        if judged:
            require(features == FeatureSettings(), f"model={JUDGED} hears note maps, so `features` does not apply")
            features = FEATURES
        build_network(config["model"], MapCache.BINS if judged else features.bins, 1)
        augmentation = section(config, "augment", MapAugmentation if judged else Augmentation)
        augmentation.require_suits(features)
        return cls(
            config,
            config["seed"],
            features,
            section(config, "excerpts", ExcerptSettings),
            augmentation,
            section(config, "optim", OptimSettings),
            section(config, "trainer", TrainerSettings),
        )

    @property
    def judged(self) -> bool:
        return self.features == FEATURES

    def cache(self, front_end: Network | None = None) -> FeatureCache:
        if self.judged:
            return MapCache(front_end or network(MAPS_FILE), default_threads())
        backend, on_gpu = self.config["features"]["backend"], uses_cuda(self.trainer)
        if backend == "numpy" or (backend == "auto" and not on_gpu):
            return FeatureCache(self.features)
        from leitmotif.features.device_cqt import DeviceConstantQ

        device = "cuda" if on_gpu else "cpu"
        return FeatureCache(self.features, backend=lambda settings, tuning: DeviceConstantQ(settings, tuning, device))


def train(config: Config, inputs: Inputs, run: Path, overrides: Sequence[str] = (), overwrite: bool = False) -> Path:
    """Carries on if `run` holds a checkpoint of the same settings and data. Returns the model file."""
    settings = Settings.of(config)
    checkpoint = run / CHECKPOINT_FILE
    stored = read_checkpoint(checkpoint)[KEY] if checkpoint.exists() and not overwrite else None
    if stored:
        runs.require_same_settings(run, stored["config"], config)
    elif not overwrite:
        runs.require_free(run)

    examples = Examples.from_json(stored["examples"]) if stored and settings.judged else None
    cache = settings.cache(examples.front_end if examples else None)
    split = _prepare(settings, inputs, cache)
    training = Training(settings, inputs, split, cache, checkpoint, examples.judge if examples else None)
    if stored and stored["fingerprint"] != training.description["fingerprint"]:
        raise file_error(run, "holds a run on other audio or labels; choose another --out, or pass --overwrite")
    if launcher_rank():
        training.run(stored)
        return run / MODEL_FILE

    run.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(run / ".lock", timeout=0):
            if overwrite:
                runs.clear_run(run)
            runs.record_run(run, config, list(overrides), inputs, split.describe())
            if stored:
                log.info("Carrying on from %s", checkpoint)
            training.run(stored)
            model = _judged(checkpoint) if settings.judged else calibrated_model(checkpoint, split.part("val"), cache)
            write_bytes(run / MODEL_FILE, model)
    except Timeout as error:
        raise file_error(run, "another process is training in this folder") from error
    return run / MODEL_FILE


class Training:
    """The default model is fitted twice: without the validation part, to find its thresholds, and then on with it."""

    def __init__(
        self,
        settings: Settings,
        inputs: Inputs,
        split: Split,
        cache: FeatureCache,
        checkpoint: Path,
        judge: Network | None,
    ) -> None:
        self.settings, self.inputs, self.split, self.cache, self.checkpoint = settings, inputs, split, cache, checkpoint
        self.judge, learned = judge, [*split.part("train"), *split.part("val")]
        self.labels = labels = labels_in(learned if settings.judged else split.part("train"))
        where = f"in the training part of split '{split.name}'"
        require(bool(labels_in(split.part("train"))), f"{inputs.data}: no motif is labelled {where}")
        for label in (label for group in settings.config["postprocess"]["exclusive"] for label in group):
            if label not in labels:
                raise unknown("label in postprocess.exclusive:", str(label), labels)
        sources, self.val = self._sources(learned), self._sources(split.part("val"))
        require(any(s.end > s.first for s in self.val), f"the validation part of split '{split.name}' holds no audio")
        heard = sorted({cache.digest(passage.recording.audio_file)[:HEARD_DIGEST_LENGTH] for passage in learned})
        self.description: dict[str, Any] = {
            "config": settings.config,
            "labels": list(labels),
            "fingerprint": value_digest([heard, labels, [(s.first, s.end, s.spans.tolist()) for s in sources]]),
            "origin": {"split": split.name, "heard": heard, "versions": runs.versions()},
        }

    def run(self, stored: Mapping[str, Any] | None) -> None:
        train, val, cache = self.split.part("train"), self.split.part("val"), self.cache
        if not isinstance(cache, MapCache):
            self._fit(
                WHOLE, train, KeepBest(self.checkpoint, self.settings.optim.patience, self.description), bool(stored)
            )
            return
        weights, thresholds = None, stored["thresholds"] if stored else None
        if not thresholds:
            weights = self._fit(HELD_OUT, train, self._keeper(train, cache, None), bool(stored)).state_dict()
            thresholds = [] if launcher_rank() else held_out_thresholds(_finite(self.checkpoint), val, cache)
        everything = joined_passages([*train, *val])
        self._fit(EVERYTHING, everything, self._keeper(everything, cache, thresholds), weights is None, weights)

    def _keeper(self, passages: Sequence[Passage], cache: MapCache, thresholds: list[float] | None) -> KeepLatest:
        themes = read_themes(self.inputs.themes) if self.inputs.themes else {}
        examples = gather_examples(passages, self.labels, themes, cache, self.judge or network(JUDGE_FILE))
        description = {**self.description, "examples": examples.to_json(), "thresholds": thresholds}
        return KeepLatest(self.checkpoint, self.settings.optim.patience, description)

    def _fit(
        self, stage: Stage, passages: Sequence[Passage], keeper: KeepBest, resumed: bool, weights: Any = None
    ) -> nn.Module:
        settings = self.settings
        module, excerpts = assemble(settings, len(self.labels), self._sources(passages), self.val)
        if weights:
            module.network.load_state_dict(weights)
        elif self.inputs.init and not resumed:
            content, path = read_model(self.inputs.init)
            start_from_model(module.network, self.labels, content, Model(content, path).card)
        trainer = make_trainer(settings.trainer, settings.optim, len(excerpts.train), keeper, settings.seed, stage)
        fit(trainer, module, excerpts, self.checkpoint if resumed else None)
        return module.network

    def _sources(self, passages: Sequence[Passage]) -> list[Source]:
        return [Source.of(passage, self.labels, self.cache, self.settings.judged) for passage in passages]


def export(run: Path, data: Path | None = None) -> bytes:
    """The run's best weights so far as a model file. The papers' models need the validation data for thresholds."""
    checkpoint = run / CHECKPOINT_FILE if run.is_dir() else run
    settings = Settings.of(read_checkpoint(checkpoint)[KEY]["config"])
    if settings.judged:
        return _judged(checkpoint)
    inputs = Inputs(data) if data and not checkpoint.with_name(runs.RECORD_FILE).exists() else None
    inputs = inputs or Inputs.from_record(runs.read_run(checkpoint.parent)["inputs"]).updated(Inputs(data))
    if inputs.data:
        require(inputs.data.exists(), f"{inputs.data}: the run's corpus is not there; give its place with --data")
    cache = settings.cache()
    return calibrated_model(checkpoint, _prepare(settings, inputs, cache, ("val",)).part("val"), cache)


def _judged(checkpoint: Path) -> bytes:
    return judged_model(_finite(checkpoint))


def _finite(checkpoint: Path) -> dict[str, Any]:
    stored: dict[str, Any] = read_checkpoint(checkpoint)[KEY]
    if stored["best"]["weights"] is None:
        raise file_error(checkpoint, "training diverged: no epoch ended with finite weights; lower optim.lr")
    return stored


def _prepare(settings: Settings, inputs: Inputs, cache: FeatureCache, parts: Sequence[str] = ("train", "val")) -> Split:
    split = _corpus_split(settings, inputs.data, cache, parts) if inputs.data or not inputs.themes else None
    if inputs.themes:
        from leitmotif.experiments.themes import theme_passages

        audio = [path for given in inputs.audio for path in audio_files(given)]
        themes = section(settings.config, "themes", ThemeSettings)
        train, val = theme_passages(inputs.themes, audio, themes, settings.seed)
        if split is None:
            return Split(THEMES_SPLIT, {"train": tuple(train), "val": tuple(val)})
        split = replace(split, parts={**split.parts, "train": (*split.part("train"), *train, *val)})
    assert split
    return split


def _corpus_split(settings: Settings, data: Path | None, cache: FeatureCache, parts: Sequence[str]) -> Split:
    corpus = open_corpus(data, settings.config["data"]["layout"])
    raise_all(corpus.faults)
    split = choose_split(corpus, str(settings.config["split"]["name"]))
    # A made split depends on every label file, so none may be missing.
    raise_all(problem for recording in corpus.recordings if split.made for problem in recording.missing)
    require_usable(corpus, [passage for part in parts for passage in split.part(part)], cache, split)
    log.info("%s", split.describe())
    for warning in split_warnings(split, settings.judged):
        log.warning("%s", warning)
    return split


def assemble(
    settings: Settings, motifs: int, train_sources: Sequence[Source], val_sources: Sequence[Source]
) -> tuple[ActivityModule, ExcerptData]:
    torch.manual_seed(settings.seed)
    learner = build_network(settings.config["model"], train_sources[0].features.bins, motifs)
    learner.start_from(torch.from_numpy(base_rates(train_sources, motifs)).logit())
    frames = round(settings.excerpts.seconds * settings.features.rate)
    margin = settings.augmentation.margin(frames)
    excerpts = TrainingExcerpts(train_sources, motifs, settings.excerpts, frames, margin, settings.seed)
    log.info(
        "Training %s (%s parameters) on %d motifs: %d instances and %d motif-free excerpts",
        settings.config["model"]["name"],
        f"{sum(parameter.numel() for parameter in learner.parameters()):,}",
        motifs,
        len(excerpts.instances),
        excerpts.motif_free,
    )
    data = ExcerptData(excerpts, val_sources, settings.excerpts, settings.optim.batch_size, settings.trainer.workers)
    return ActivityModule(learner, settings.optim, settings.augmentation, frames, settings.features), data
