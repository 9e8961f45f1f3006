"""The batch job of `detect`."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from leitmotif.core.errors import require
from leitmotif.inference.batch import Item, Job
from leitmotif.inference.model import Model, load
from leitmotif.io.files import value_digest
from leitmotif.io.results import Product
from leitmotif.report.outputs import Outputs, Result


@dataclass(frozen=True)
class Detection:
    model: Path | None
    outputs: Outputs
    threshold: float | None = None
    tuning: float | None = None

    def job(self) -> Job:
        require(self.threshold is None or 0 < self.threshold <= 1, "--threshold must be above 0 and at most 1")
        _model.cache_clear()
        settings = [_model(self.model).checksum, self.threshold, self.tuning]
        return Job(self._make, self.outputs.suffixes, value_digest(["detect", *settings]), self.outputs.digests)

    def _make(self, item: Item) -> Product:
        model = _model(self.model)
        activity = model.analyse(item.audio, tuning=self.tuning)
        events = model.events(activity, threshold=self.threshold)
        thresholds = {label: self.threshold or own for label, own in model.thresholds.items()}
        result = Result(events, activity.duration, lambda: activity, thresholds, model.card.median_seconds)
        return Product(self.outputs.render(item, result), f"{len(events)} events in {activity.duration:.0f} s")


@lru_cache(maxsize=1)
def _model(path: Path | None) -> Model:
    """Each worker loads the model once."""
    return load(path)
