"""Training, from a corpus folder to a run folder that holds an exported model."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch
from filelock import FileLock, Timeout

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import file_error, require, unknown
from leitmotif.corpus.checks import raise_all, require_usable, split_warnings
from leitmotif.corpus.sources import open_corpus
from leitmotif.corpus.splits import Split, choose_split, labels_in
from leitmotif.evaluation.axis import Resolution
from leitmotif.experiments import runs
from leitmotif.experiments.calibrate import calibrated_model
from leitmotif.experiments.config import Config, check_type, section
from leitmotif.experiments.detectors import HEARD_DIGEST_LENGTH, THEMES_SPLIT
from leitmotif.experiments.inputs import Inputs, ThemeSettings
from leitmotif.features.cache import FeatureCache
from leitmotif.inference.model import MODEL_FILE, load_model, model_path
from leitmotif.io.audio import audio_files
from leitmotif.io.files import value_digest, write_bytes
from leitmotif.models.catalogue import build_network
from leitmotif.training.checkpoint import CHECKPOINT_FILE, KEY, KeepBest, read_checkpoint
from leitmotif.training.data import ExcerptData
from leitmotif.training.excerpts import Source, TrainingExcerpts, base_rates
from leitmotif.training.export import start_from_model
from leitmotif.training.fit import fit, launcher_rank, make_trainer, uses_cuda
from leitmotif.training.module import ActivityModule
from leitmotif.training.settings import ExcerptSettings, OptimSettings, PostprocessSettings, TrainerSettings
from leitmotif.transforms.augment import Augmentation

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
        build_network(config["model"], features.bins, 1)
        section(config, "augment", Augmentation).require_suits(features)
        return cls(
            config,
            config["seed"],
            features,
            section(config, "excerpts", ExcerptSettings),
            section(config, "augment", Augmentation),
            section(config, "optim", OptimSettings),
            section(config, "trainer", TrainerSettings),
        )

    def cache(self) -> FeatureCache:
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

    split, cache = _prepare(settings, inputs)
    labels = labels_in(split.part("train"))
    require(bool(labels), f"{inputs.data}: no motif is labelled in the training part of split '{split.name}'")
    for label in (label for group in config["postprocess"]["exclusive"] for label in group if label not in labels):
        raise unknown("label in postprocess.exclusive:", str(label), labels)
    train_sources, val_sources = ([Source.of(p, labels, cache) for p in split.part(part)] for part in ("train", "val"))
    require(any(s.end > s.first for s in val_sources), f"the validation part of split '{split.name}' holds no audio")
    heard = sorted(
        {cache.digest(p.recording.audio_file)[:HEARD_DIGEST_LENGTH] for p in (*split.part("train"), *split.part("val"))}
    )
    fingerprint = value_digest(
        [heard, labels, [(s.first, s.end, s.spans.tolist()) for s in train_sources + val_sources]]
    )
    if stored and stored["fingerprint"] != fingerprint:
        raise file_error(run, "holds a run on other audio or labels; choose another --out, or pass --overwrite")

    origin = {"split": split.name, "heard": heard, "versions": runs.versions()}
    description = {"config": config, "labels": list(labels), "fingerprint": fingerprint, "origin": origin}
    keeper = KeepBest(checkpoint, settings.optim.patience, description)
    module, excerpts = assemble(settings, len(labels), train_sources, val_sources)
    if inputs.init and not stored:
        start_from_model(module.network, labels, model_path(inputs.init).read_bytes(), load_model(inputs.init).card)
    trainer = make_trainer(settings.trainer, settings.optim, len(excerpts.train), keeper, settings.seed)
    if launcher_rank():
        fit(trainer, module, excerpts, checkpoint if stored else None)
        return run / MODEL_FILE

    run.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(run / ".lock", timeout=0):
            if overwrite:
                runs.clear_run(run)
            runs.record_run(run, config, list(overrides), inputs, split.describe())
            if stored:
                log.info("Carrying on from %s", checkpoint)
            fit(trainer, module, excerpts, checkpoint if stored else None)
            write_bytes(run / MODEL_FILE, calibrated_model(checkpoint, split.part("val"), cache))
    except Timeout as error:
        raise file_error(run, "another process is training in this folder") from error
    return run / MODEL_FILE


def export(run: Path, data: Path | None = None) -> bytes:
    """The run's best weights so far as a model file; the validation data is needed for the thresholds."""
    checkpoint = run / CHECKPOINT_FILE if run.is_dir() else run
    settings = Settings.of(read_checkpoint(checkpoint)[KEY]["config"])
    inputs = Inputs(data) if data and not checkpoint.with_name(runs.RECORD_FILE).exists() else None
    inputs = inputs or Inputs.from_record(runs.read_run(checkpoint.parent)["inputs"]).updated(Inputs(data))
    if inputs.data:
        require(inputs.data.exists(), f"{inputs.data}: the run's corpus is not there; give its place with --data")
    split, cache = _prepare(settings, inputs, ("val",))
    return calibrated_model(checkpoint, split.part("val"), cache)


def _prepare(settings: Settings, inputs: Inputs, parts: Sequence[str] = ("train", "val")) -> tuple[Split, FeatureCache]:
    cache = settings.cache()
    split = _corpus_split(settings, inputs.data, cache, parts) if inputs.data or not inputs.themes else None
    if inputs.themes:
        from leitmotif.experiments.themes import theme_passages

        audio = [path for given in inputs.audio for path in audio_files(given)]
        themes = section(settings.config, "themes", ThemeSettings)
        train, val = theme_passages(inputs.themes, audio, themes, settings.seed)
        if split is None:
            return Split(THEMES_SPLIT, {"train": tuple(train), "val": tuple(val)}), cache
        split = replace(split, parts={**split.parts, "train": (*split.part("train"), *train, *val)})
    assert split
    return split, cache


def _corpus_split(settings: Settings, data: Path | None, cache: FeatureCache, parts: Sequence[str]) -> Split:
    corpus = open_corpus(data, settings.config["data"]["layout"])
    raise_all(corpus.faults)
    split = choose_split(corpus, str(settings.config["split"]["name"]))
    # A made split depends on every label file, so none may be missing.
    raise_all(problem for recording in corpus.recordings if split.made for problem in recording.missing)
    require_usable(corpus, [passage for part in parts for passage in split.part(part)], cache, split)
    log.info("%s", split.describe())
    for warning in split_warnings(split):
        log.warning("%s", warning)
    return split


def assemble(
    settings: Settings, motifs: int, train_sources: Sequence[Source], val_sources: Sequence[Source]
) -> tuple[ActivityModule, ExcerptData]:
    torch.manual_seed(settings.seed)
    network = build_network(settings.config["model"], settings.features.bins, motifs)
    network.start_from(torch.from_numpy(base_rates(train_sources, motifs)).logit())
    frames = round(settings.excerpts.seconds * settings.features.rate)
    margin = settings.augmentation.margin(frames)
    excerpts = TrainingExcerpts(train_sources, motifs, settings.excerpts, frames, margin, settings.seed)
    log.info(
        "Training %s (%s parameters) on %d motifs: %d instances and %d motif-free excerpts",
        settings.config["model"]["name"],
        f"{sum(parameter.numel() for parameter in network.parameters()):,}",
        motifs,
        len(excerpts.instances),
        excerpts.motif_free,
    )
    data = ExcerptData(excerpts, val_sources, settings.excerpts, settings.optim.batch_size, settings.trainer.workers)
    return ActivityModule(network, settings.optim, settings.augmentation, frames, settings.features), data
