"""Fitting a run's network: in one stage, or for the default model in two."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from leitmotif.core.errors import require, unknown
from leitmotif.corpus.recordings import Passage
from leitmotif.corpus.splits import Split, joined_passages, labels_in
from leitmotif.experiments.config import section
from leitmotif.experiments.detectors import HEARD_DIGEST_LENGTH
from leitmotif.experiments.inputs import Inputs
from leitmotif.experiments.settings import Settings
from leitmotif.features.cache import FeatureCache
from leitmotif.features.waveform import WaveformCache
from leitmotif.inference.model import Model, read_model
from leitmotif.io.files import value_digest
from leitmotif.io.scores import read_themes
from leitmotif.models.catalogue import build_network
from leitmotif.search.index import MapCache
from leitmotif.search.networks import JUDGE_FILE, Network, network
from leitmotif.training.checkpoint import KEY, KeepBest, KeepLatest, finite_run, read_checkpoint
from leitmotif.training.data import ExcerptData
from leitmotif.training.devices import launcher_rank, versions
from leitmotif.training.excerpts import Source, TrainingExcerpts, base_rates
from leitmotif.training.export import require_exportable, start_from_model
from leitmotif.training.fit import fit, make_trainer, plan_of
from leitmotif.training.judged import gather_examples, held_out_thresholds
from leitmotif.training.module import ActivityModule
from leitmotif.training.schedule import Plan
from leitmotif.training.settings import (
    EVERYTHING,
    HELD_OUT,
    UNVALIDATED,
    WHOLE,
    Stage,
    TrainerSettings,
)

log = logging.getLogger(__name__)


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
        make_trainer(settings.trainer, settings.optim, None, KeepBest(checkpoint, 1, {}))  # may refuse the settings
        self.held_out = split.parts["val"] if settings.judged else split.part("val")
        self.judge, learned = judge, [*split.part("train"), *self.held_out]
        self.labels = labels = labels_in(learned if settings.judged else split.part("train"))
        where = f"in the training part of split '{split.name}'"
        require(bool(labels_in(split.part("train"))), f"{inputs.data}: no motif is labelled {where}")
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

    def run(self, stored: Mapping[str, Any] | None) -> None:
        train, val, cache = self.split.part("train"), self.held_out, self.cache
        if not isinstance(cache, MapCache):
            self._fit(
                WHOLE, train, KeepBest(self.checkpoint, self.settings.optim.patience, self.description), bool(stored)
            )
            return
        if not val:
            log.info("There are too few labels to hold any out, so the thresholds are 0.5")
            self._fit(UNVALIDATED, train, self._keeper(train, cache, None), bool(stored))
            return
        weights, thresholds = None, stored["thresholds"] if stored else None
        if not thresholds:
            weights = self._fit(HELD_OUT, train, self._keeper(train, cache, None), bool(stored)).state_dict()
            thresholds = [] if launcher_rank() else held_out_thresholds(finite_run(self.checkpoint), val, cache)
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
        settings, sources = self.settings, self._sources(passages)
        module, excerpts = assemble(settings, len(self.labels), sources, self.val)
        if weights:
            module.network.load_state_dict(weights)
        else:
            outputs = len(self.labels) * (2 if settings.judged else 1) + 1
            require_exportable(module.network, self.cache.bins, outputs)
        if self.inputs.init and not (resumed or weights):
            content, path = read_model(self.inputs.init)
            start_from_model(module.network, self.labels, content, Model(content, path).card)
        if plan := self._plan(stage, len(excerpts.train), resumed):
            keeper.description = {**keeper.description, "plan": asdict(plan)}
        trainer = make_trainer(settings.trainer, settings.optim, plan, keeper, stage)
        fit(trainer, module, excerpts, self.checkpoint if resumed else None)
        return module.network

    def _plan(self, stage: Stage, excerpts: int, resumed: bool) -> Plan | None:
        """On other devices a run goes on with the share that is left. `trainer.max_steps` is meant as it stands."""
        trainer, optim = self.settings.trainer, self.settings.optim
        plan = plan_of(trainer, optim, excerpts, stage)
        if not (plan and resumed) or trainer.max_steps:
            return plan
        checkpoint = read_checkpoint(self.checkpoint)
        before = section(checkpoint[KEY]["config"], "trainer", TrainerSettings)
        if before.max_steps:
            return plan
        earlier = checkpoint[KEY].get("plan") or asdict(plan_of(before, optim, excerpts, stage) or plan)
        return plan.after(earlier, checkpoint["global_step"])

    def _sources(self, passages: Sequence[Passage]) -> list[Source]:
        cache = WaveformCache(self.settings.features) if self.settings.online else self.cache
        return [Source.of(passage, self.labels, cache, self.settings.judged) for passage in passages]


def assemble(
    settings: Settings, motifs: int, train_sources: Sequence[Source], val_sources: Sequence[Source]
) -> tuple[ActivityModule, ExcerptData]:
    torch.manual_seed(settings.seed)
    learner = build_network(settings.config["model"], settings.bins, motifs)
    learner.start_from(torch.from_numpy(base_rates(train_sources, motifs)).logit())
    frames = round(settings.excerpts.seconds * settings.features.rate)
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
        learner, settings.optim, augmentation, frames, settings.features, settings.seed, settings.online
    ), data
