"""Fitting a run's network, and making the model file of it."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch
from torch import nn

from leitmotif.core.detector import FRAMES, FeatureSettings
from leitmotif.core.errors import require, unknown
from leitmotif.corpus.recordings import Passage
from leitmotif.corpus.splits import Split, labels_in
from leitmotif.detection.card import HEARD_DIGEST_LENGTH
from leitmotif.detection.model import Model, read_model
from leitmotif.features.cache import FeatureCache
from leitmotif.features.device_cqt import DeviceConstantQ
from leitmotif.features.waveform import WaveformCache
from leitmotif.io.files import value_digest
from leitmotif.models.registry import build_network
from leitmotif.training.calibrate import calibrated_model
from leitmotif.training.checkpoint import KEY, KeepBest, read_checkpoint
from leitmotif.training.data import ExcerptData
from leitmotif.training.devices import own_device, versions
from leitmotif.training.excerpts import Source, TrainingExcerpts, base_rates
from leitmotif.training.export import require_exportable, start_from_model
from leitmotif.training.fit import fit, make_trainer, plan_of
from leitmotif.training.module import ActivityModule
from leitmotif.training.schedule import Plan
from leitmotif.training.settings import (
    WHOLE,
    ExcerptSettings,
    OptimSettings,
    Phase,
    TrainerSettings,
)
from leitmotif.transforms.augment import Augmentation
from leitmotif.transforms.online import OnlineConstantQ

log = logging.getLogger(__name__)


Stored = Mapping[str, Any]
"""What a checkpoint says of its run."""


@dataclass(frozen=True)
class NetworkInput:
    features: FeatureSettings
    bins: int
    cache: Callable[[], FeatureCache]


@dataclass(frozen=True)
class RunSettings:
    config: dict[str, Any]
    seed: int
    input: NetworkInput
    excerpts: ExcerptSettings
    augmentation: Augmentation
    optim: OptimSettings
    trainer: TrainerSettings
    online: OnlineConstantQ | None


class Training:
    """Of a model whose frames are the result. Each other kind of model has a subclass."""

    kind: ClassVar[str] = FRAMES
    augmentation: ClassVar[type[Augmentation]] = Augmentation
    learns_validation: ClassVar[bool] = False
    marks_starts: ClassVar[bool] = False

    def __init__(
        self,
        settings: RunSettings,
        split: Split,
        cache: FeatureCache,
        checkpoint: Path,
        init: Path | None = None,
        themes: Path | None = None,
    ) -> None:
        """`init` is a model to fine-tune, and `themes` the folder that the split's labels were made from."""
        self.settings, self.split, self.cache, self.checkpoint = settings, split, cache, checkpoint
        self.init, self.themes = init, themes
        make_trainer(settings.trainer, settings.optim, None, KeepBest(checkpoint, 1, {}))  # may refuse the settings
        self.held_out = split.parts["val"] if self.learns_validation else split.part("val")
        learned = [*split.part("train"), *self.held_out]
        self.labels = labels = labels_in(learned if self.learns_validation else split.part("train"))
        for label in (label for group in settings.config["postprocess"]["exclusive"] for label in group):
            if label not in labels:
                raise unknown("label in postprocess.exclusive:", str(label), labels)
        sources, self.val = self._sources(learned), self._sources(self.held_out)
        audible = not self.val or any(source.end > source.first for source in self.val)
        require(audible, f"the validation part of split '{split.name}' holds no audio")
        heard = sorted({cache.digest(passage.recording.audio_file)[:HEARD_DIGEST_LENGTH] for passage in learned})
        self.description: dict[str, Any] = {
            "config": settings.config,
            "labels": list(labels),
            "fingerprint": value_digest([heard, labels, [(s.first, s.end, s.spans.tolist()) for s in sources]]),
            "origin": {"split": split.name, "heard": heard, "versions": versions()},
        }

    @classmethod
    def input(
        cls, features: FeatureSettings, backend: str, trainer: TrainerSettings, stored: Stored | None
    ) -> NetworkInput:
        """For the `features` and the `backend` that the config asks for."""

        def cache() -> FeatureCache:
            device = own_device(trainer)
            if backend == "numpy" or (backend != "nnaudio" and device == "cpu"):
                return FeatureCache(features)
            return FeatureCache(features, backend=lambda settings, tuning: DeviceConstantQ(settings, tuning, device))

        return NetworkInput(features, features.bins, cache)

    @staticmethod
    def export(checkpoint: Path, validation: Callable[[], tuple[Sequence[Passage], FeatureCache]]) -> bytes:
        """`validation` is asked only by a kind that chooses its thresholds now."""
        return calibrated_model(checkpoint, *validation())

    def run(self, stored: Stored | None) -> None:
        keeper = KeepBest(self.checkpoint, self.settings.optim.patience, self.description)
        self._fit(WHOLE, self.split.part("train"), keeper, bool(stored))

    def _fit(
        self, phase: Phase, passages: Sequence[Passage], keeper: KeepBest, resumed: bool, weights: Any = None
    ) -> nn.Module:
        settings, sources = self.settings, self._sources(passages)
        module, excerpts = assemble(settings, len(self.labels), sources, self.val)
        if weights:
            module.network.load_state_dict(weights)
        else:
            outputs = len(self.labels) * (2 if self.marks_starts else 1) + 1
            require_exportable(module.network, self.cache.bins, outputs)
        if self.init and not (resumed or weights):
            content, path = read_model(self.init)
            start_from_model(module.network, self.labels, content, Model(content, path).card)
        if plan := self._plan(phase, len(excerpts.train), resumed):
            keeper.description = {**keeper.description, "plan": asdict(plan)}
        trainer = make_trainer(settings.trainer, settings.optim, plan, keeper, phase)
        fit(trainer, module, excerpts, self.checkpoint if resumed else None)
        return module.network

    def _plan(self, phase: Phase, excerpts: int, resumed: bool) -> Plan | None:
        """On other devices a run goes on with the share that is left. `trainer.max_steps` is meant as it stands."""
        trainer, optim = self.settings.trainer, self.settings.optim
        plan = plan_of(trainer, optim, excerpts, phase)
        if not (plan and resumed) or trainer.max_steps:
            return plan
        checkpoint = read_checkpoint(self.checkpoint)
        before = TrainerSettings(**checkpoint[KEY]["config"]["trainer"])
        if before.max_steps:
            return plan
        earlier = checkpoint[KEY].get("plan") or asdict(plan_of(before, optim, excerpts, phase) or plan)
        return plan.after(earlier, checkpoint["global_step"])

    def _sources(self, passages: Sequence[Passage]) -> list[Source]:
        cache = WaveformCache(self.settings.input.features) if self.settings.online else self.cache
        return [Source.of(passage, self.labels, cache, self.marks_starts) for passage in passages]


def assemble(
    settings: RunSettings, motifs: int, train_sources: Sequence[Source], val_sources: Sequence[Source]
) -> tuple[ActivityModule, ExcerptData]:
    torch.manual_seed(settings.seed)
    learner = build_network(settings.config["model"], settings.input.bins, motifs)
    learner.start_from(torch.from_numpy(base_rates(train_sources, motifs)).logit())
    frames = round(settings.excerpts.seconds * settings.input.features.rate)
    online = settings.online.margin if settings.online else 0
    margin = settings.augmentation.margin(frames) + online
    excerpts = TrainingExcerpts(train_sources, motifs, settings.excerpts, frames, margin, settings.seed)
    log.info(
        "Training %s (%s parameters) on %d motifs: %d instances and %d motif-free excerpts",
        settings.config["model"]["name"],
        f"{sum(parameter.numel() for parameter in learner.parameters()):,}",
        motifs,
        len(excerpts.instances),
        excerpts.motif_free,
    )
    stated = np.bincount(np.concatenate([source.spans[:, 0] for source in train_sources]), minlength=motifs)
    augmentation = settings.augmentation.for_labels(float(np.median(stated)))
    data = ExcerptData(
        excerpts, val_sources, settings.excerpts, settings.optim.batch_size, settings.trainer.workers, online
    )
    return ActivityModule(
        learner, settings.optim, augmentation, frames, settings.input.features, settings.seed, settings.online
    ), data
