"""The batch job of `detect`."""

from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path

from leitmotif.core.errors import require
from leitmotif.inference.batch import Item, Job, Product
from leitmotif.inference.model import Model, load
from leitmotif.report.outputs import output_suffixes, render_outputs


def detection_job(model: Path | None, formats: Sequence[str], threshold: float | None = None) -> Job:
    require(threshold is None or 0 < threshold <= 1, "--threshold must be above 0 and at most 1")
    suffixes = output_suffixes(formats)
    _model.cache_clear()
    return Job(partial(_detect, model, formats, threshold), suffixes, f"detect {_model(model).checksum} {threshold}")


@lru_cache(maxsize=1)
def _model(path: Path | None) -> Model:
    """Each worker loads the model once."""
    return load(path)


def _detect(path: Path | None, formats: Sequence[str], threshold: float | None, item: Item) -> Product:
    model = _model(path)
    activity = model.analyse(item.audio)
    events = model.events(activity, threshold=threshold)
    summary = f"{len(events)} events in {activity.duration:.0f} s"
    return Product(render_outputs(formats, item.audio.name, activity, events), summary)
