"""The bundled model on a generated performance that it has not heard."""

from dataclasses import dataclass
from pathlib import Path

from leitmotif.batch.receipts import RECEIPTS
from leitmotif.batch.runner import Item, run_batch
from leitmotif.core.errors import file_error
from leitmotif.corpus.generated.build import Recipe
from leitmotif.corpus.generated.synth import SAMPLE_RATE
from leitmotif.corpus.recordings import Passage, Recording
from leitmotif.detection.job import Detection
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.evaluation.metrics import cell_counts, f_measure
from leitmotif.io.audio.decoding import write_audio
from leitmotif.io.files import write_bytes, write_text
from leitmotif.io.labels.annotations import format_measures, read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.report.figures import png
from leitmotif.report.outputs import Outputs
from leitmotif.report.timeline import comparison_figure

FORMATS = ("csv", "audacity", "html")


@dataclass(frozen=True)
class Demo:
    events: int
    f: float
    files: dict[Path, str]


def run_demo(out: Path) -> Demo:
    item = Item(out / "performance.flac", out / "performance")
    truth, measures, comparison = (out / name for name in ("truth.csv", "measures.csv", "comparison.png"))
    marker = out / RECEIPTS / "demo"
    for path in (item.audio, truth, measures, comparison):
        if path.exists() and not marker.exists():
            raise file_error(path, "exists and is not from an earlier demo; choose another --out")
    write_text(marker, "")

    recipe = Recipe()
    samples, grid = recipe.recording(work=0, performance=recipe.performances)
    occurrences = recipe.score(0).occurrences
    instances = grid.instances(occurrences)
    write_audio(item.audio, samples, SAMPLE_RATE)
    write_text(truth, format_csv(instances))
    write_text(measures, format_measures(grid.seconds, grid.measures))
    (outcome,) = run_batch([item], Detection(None, Outputs(FORMATS, out, truth, measures)).job(), overwrite=True)
    if outcome.status == "failed":
        raise file_error(out, outcome.message)

    events = read_events(item.output(".csv"))
    recording = Recording("A new performance", "", item.audio, tuple(instances), tuple(occurrences), grid)
    labels = sorted({event.label for event in (*events, *instances)})
    reference = Reference.of(Passage(recording), len(samples) / SAMPLE_RATE, labels, Resolution())
    write_bytes(comparison, png(comparison_figure(reference, events)))
    files = {
        item.audio: "the generated recording",
        item.output(".csv"): "the detections",
        item.output(".txt"): "the same as Audacity labels",
        truth: "what was really played",
        comparison: "hits, misses and false alarms",
        item.output(".html"): "open this page to see and hear the result",
    }
    return Demo(
        len(events), float(f_measure(cell_counts(reference.active, reference.estimate(events)).sum(axis=1))), files
    )
