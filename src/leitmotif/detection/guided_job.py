"""The batch job of `detect --reference`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from leitmotif.batch.receipts import Product
from leitmotif.batch.runner import Item, Job
from leitmotif.core.errors import require_threshold
from leitmotif.detection.guided_catalogue import GuidedCatalogue
from leitmotif.io.files import value_digest
from leitmotif.report.outputs import Outputs
from leitmotif.search.collection import default_threads
from leitmotif.transfer.job import Transfer


def guided_job(
    model: GuidedCatalogue, recordings: Sequence[Path], outputs: Outputs, threshold: float | None, threads: int | None
) -> Job:
    """Places all tracks at once, since each bears on its neighbours."""
    require_threshold(threshold)
    transfer = Transfer(model.references, recordings, threads or default_threads(), model.library)
    signature = value_digest(["detect", model.checksum, threshold])
    return Job(
        partial(_product, model, transfer, outputs, threshold),
        transfer.job(outputs).suffixes,
        signature,
        outputs.digests,
    )


def _product(
    model: GuidedCatalogue, transfer: Transfer, outputs: Outputs, threshold: float | None, item: Item
) -> Product:
    with_places = transfer.with_places(item.audio, "there the motifs are found by their sound")
    activity = model.analyse_placed(item.audio, transfer.placed[item.audio])
    result = with_places(
        events=model.events(activity, threshold=threshold),
        activity=lambda: activity,
        thresholds={label: threshold or own for label, own in model.thresholds.items()},
        finds=activity.finds,
        motifs=model.motifs,
    )
    return transfer.product(outputs, item, result)
