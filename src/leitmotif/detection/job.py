"""The batch job of `detect`."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from leitmotif.batch.receipts import Product
from leitmotif.batch.runner import Item, Job
from leitmotif.core.errors import require_threshold
from leitmotif.core.finds import Find
from leitmotif.detection.joins import crossing_finds, with_crossing
from leitmotif.detection.loading import load
from leitmotif.detection.model import Model
from leitmotif.detection.statements import Statements
from leitmotif.io.files import value_digest
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result

if TYPE_CHECKING:
    from leitmotif.detection.catalogue import Catalogue


@dataclass(frozen=True)
class Detection:
    model: Path | None
    outputs: Outputs
    threshold: float | None = None
    tuning: float | None = None
    motifs: tuple[str, ...] | None = None

    def job(self) -> Job:
        require_threshold(self.threshold)
        _model.cache_clear()
        _crossing.cache_clear()
        settings = [_model(self.model, self.motifs).checksum, self.threshold, self.tuning]
        return Job(self._make, self.outputs.suffixes, value_digest(["detect", *settings]), self.outputs.digests)

    def _make(self, item: Item) -> Product:
        result = self._result(item.audio)
        for pair in item.joins:
            crossing = _crossing(self.model, self.motifs, pair, self.threshold, self.tuning)
            result = with_crossing(result, crossing, before_join=item.audio == pair[0])
        return Product(self.outputs.render(item, result), f"{len(result.events)} events in {result.duration:.0f} s")

    def _result(self, audio: Path) -> Result:
        model = _model(self.model, self.motifs)
        thresholds = {label: self.threshold or own for label, own in model.thresholds.items()}
        activity = model.analyse(audio, tuning=self.tuning)
        result = Result(
            model.events(activity, threshold=self.threshold), activity.duration, lambda: activity, thresholds
        )
        if isinstance(activity, Statements):
            result = replace(result, finds=activity.finds)
        if isinstance(model, Model):
            return replace(result, median_seconds=model.card.median_seconds)
        return replace(result, motifs=model.motifs)


@lru_cache(maxsize=1)
def _model(path: Path | None, motifs: tuple[str, ...] | None) -> "Model | Catalogue":
    """Each worker loads the model once."""
    return load(path, motifs=motifs)


@lru_cache(maxsize=2)
def _crossing(
    path: Path | None,
    motifs: tuple[str, ...] | None,
    pair: tuple[Path, Path],
    threshold: float | None,
    tuning: float | None,
) -> list[Find]:
    """Both tracks of a pair ask for it, one after the other."""
    return crossing_finds(_model(path, motifs), pair, threshold, tuning)
