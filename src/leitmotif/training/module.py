"""The loss, the optimiser and the validation counts."""

from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor
from torch.nn import functional

from leitmotif.core.detector import FeatureSettings
from leitmotif.models.base import ActivityNetwork
from leitmotif.training.muon import Muon
from leitmotif.training.settings import OptimSettings
from leitmotif.transforms.augment import Augmentation, Batch
from leitmotif.transforms.online import OnlineConstantQ

VALIDATION_TOTALS = ("loss", "frames", "tp", "fp", "fn")


class ActivityModule(pl.LightningModule):
    def __init__(
        self,
        network: ActivityNetwork,
        optim: OptimSettings,
        augmentation: Augmentation,
        frames: int,
        features: FeatureSettings,
        seed: int,
        online: OnlineConstantQ | None = None,
    ) -> None:
        super().__init__()
        self.network, self.optim, self.augmentation = network, optim, augmentation
        self.frames, self.features, self.seed, self.online = frames, features, seed, online

    def configure_optimizers(self) -> torch.optim.Optimizer:
        optim = self.optim
        if optim.name == "muon":
            return Muon(self.network, optim.lr, optim.weight_decay, optim.kernels)
        return torch.optim.AdamW(self.parameters(), optim.lr, eps=1e-7, weight_decay=optim.weight_decay)  # Keras's eps

    def on_after_batch_transfer(self, batch: Batch, dataloader_idx: int) -> Batch:
        """Excerpts travel as float16 and booleans, and are widened and augmented on the device."""
        if self.training:
            # Seeded anew at each step, so that a resumed run draws what an unbroken one would.
            torch.manual_seed(hash((self.seed, self.global_step, self.global_rank)))
        batch = self.online(batch, self.training) if self.online else batch
        if self.training:
            return self.augmentation(batch, self.frames, self.features)
        return batch._replace(features=batch.features.float())

    def loss(self, batch: Batch) -> Tensor:
        losses = []
        for logits in self.network.opinions(batch.features):
            own = Batch(*(tensor[-len(logits) :] for tensor in batch))
            losses.append(self._summed_loss(logits, own) / own.known.any(dim=2).sum().clamp(min=1))
        return torch.stack(losses).sum()

    def training_step(self, batch: Batch, index: int) -> Tensor:
        loss = self.loss(batch)
        self.log("train/loss", loss, prog_bar=True)
        return loss

    def on_validation_epoch_start(self) -> None:
        # Made here, since spawned processes would share the memory of a tensor made before they start.
        self.totals = torch.zeros(len(VALIDATION_TOTALS), dtype=torch.float64)

    def validation_step(self, batch: Batch, index: int) -> dict[str, Any]:
        logits = self.network(batch.features).float()
        motifs = batch.targets.shape[2] // (2 if self.network.marks_starts else 1)
        found, truth = ((logits[..., :-1] > 0) & batch.known)[..., :motifs], batch.targets[..., :motifs]
        counts = [batch.known.any(dim=2).sum(), (found & truth).sum(), (found & ~truth).sum(), (~found & truth).sum()]
        self.totals += torch.stack([value.cpu().double() for value in (self._summed_loss(logits, batch), *counts)])
        return {"activity": logits[..., :-1].sigmoid()}

    def on_validation_epoch_end(self) -> None:
        totals = self.totals
        if self.trainer.world_size > 1:
            totals = self.trainer.strategy.reduce(totals.to(self.device), reduce_op="sum")
        loss, frames, hits, false_alarms, misses = totals.tolist()
        self.log("val/loss", loss / max(frames, 1), prog_bar=True)
        self.log("val/frame_f", 2 * hits / max(2 * hits + false_alarms + misses, 1), prog_bar=True)
        self.log_dict({"val/frames": frames, "val/tp": hits, "val/fp": false_alarms, "val/fn": misses})

    def _summed_loss(self, logits: Tensor, batch: Batch) -> Tensor:
        """Binary cross-entropy: the mean over outputs, summed over frames. The last output is "no motif"."""
        targets = torch.cat([batch.targets, ~batch.targets.any(dim=2, keepdim=True)], dim=2).float()
        emphasis = 1 + (self.optim.positive_weight - 1) * batch.targets
        weights = torch.cat([emphasis * batch.known, batch.known.all(dim=2, keepdim=True)], dim=2).float()
        loss = functional.binary_cross_entropy_with_logits(logits.float(), targets, weights, reduction="sum")
        return loss / logits.shape[2]
