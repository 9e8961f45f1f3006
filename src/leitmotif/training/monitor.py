"""What a person sees while a network trains."""

import logging
import sys
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import Timer

from leitmotif.transforms.augment import Batch

log = logging.getLogger(__name__)

PICTURED_EXCERPTS = 3
LANE_PIXELS = 4


class ActivityPictures(pl.Callback):
    """TensorBoard pictures of the busiest excerpts: the CQT, above the truth (blue) and the activity (orange)."""

    def on_validation_batch_end(
        self, trainer: pl.Trainer, module: pl.LightningModule, outputs: Any, batch: Batch, index: int, *_: Any
    ) -> None:
        if index or not trainer.is_global_zero:
            return
        logger: Any = trainer.logger
        busiest = batch.targets.sum(dim=(1, 2)).argsort(descending=True, stable=True)[:PICTURED_EXCERPTS]
        for number, row in enumerate(busiest):
            truth, activity = batch.targets[row].T.float(), outputs["activity"][row].T
            lanes = torch.stack([activity, (truth + activity) / 2, truth]).repeat_interleave(LANE_PIXELS, dim=1)
            spectrum = batch.features[row].T.flip(0).sqrt().expand(3, -1, -1)
            picture = torch.cat([spectrum, lanes], dim=1).clamp(0, 1).cpu()
            logger.experiment.add_image(f"activity/{number}", picture, trainer.global_step)


class TimeCapNotice(pl.Callback):
    def on_train_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        timers = [callback for callback in trainer.callbacks if isinstance(callback, Timer)]  # type: ignore[attr-defined]
        late = any((timer.time_remaining() or 0) <= 0 for timer in timers)
        if late and trainer.global_step != trainer.max_steps and trainer.is_global_zero:
            planned = f" of {trainer.max_steps}" if trainer.max_steps > 0 else ""
            cause = f"trainer.max_minutes stopped training early, at step {trainer.global_step}{planned}"
            log.warning("%s; the model may be much weaker than with more time", cause)


class EpochLines(pl.Callback):
    """A line for each epoch, in place of a progress bar where the output is a log file."""

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        metrics = trainer.callback_metrics
        if "val/loss" in metrics:
            news = f"validation loss {metrics['val/loss']:.4f}, frame F {metrics['val/frame_f']:.3f}"
        else:
            news = f"training loss {metrics.get('train/loss', float('nan')):.4f}"
        if trainer.is_global_zero:
            print(f"epoch {trainer.current_epoch + 1}, step {trainer.global_step}: {news}", file=sys.stderr, flush=True)
