"""The result files for one recording."""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, unknown
from leitmotif.core.events import Activity, Event
from leitmotif.core.motifs import Motif, MotifForm
from leitmotif.inference.batch import Item
from leitmotif.io.annotations import label_files_in, read_events, read_measure_rows
from leitmotif.io.files import composed, file_digest
from leitmotif.io.label_writers import EVENT_FORMATS, Labels

SUFFIXES = {
    **{name: suffix for name, (suffix, _) in EVENT_FORMATS.items()},
    "npz": ".npz",
    "png": ".png",
    "html": ".html",
}
ACTIVITY_VERSION = 1


@dataclass(frozen=True, slots=True)
class Find:
    """An event, and how it differs from the notes or the recording that it was found by."""

    event: Event
    transposition: float
    """In semitones."""
    tempo: float
    """2 is twice as fast."""
    form: MotifForm | None = None


@dataclass(frozen=True)
class Result:
    """What any method found in one recording."""

    events: Sequence[Event]
    duration: float
    activity: Callable[[], Activity]
    """Called only for the formats that show it."""
    thresholds: Mapping[str, float] | None = None
    median_seconds: float = 0.0
    measures: Floats | None = None
    """Rows of (seconds, measure)."""
    sound: Callable[[], Iterable[Floats]] | None = None
    """Samples for the page to play, where the input is not a recording."""
    finds: Sequence[Find] | None = None
    """From a method that finds whole statements: the events, and weaker ones too."""
    motifs: Sequence[Motif] = ()
    """The names and notes of the labels, as far as they are known."""
    remarks: Sequence[str] = ()
    carried: bool = False
    """Whether the events come from a reference, so that their scores tell likeness to it."""


@dataclass(frozen=True)
class Outputs:
    formats: tuple[str, ...] = ("csv",)
    out: Path = Path()
    truth: Path | None = None
    """Reference labels for the page: a file, or a folder that is laid out like the results."""
    measures: Path | None = None

    def __post_init__(self) -> None:
        for name in self.formats:
            if name not in SUFFIXES:
                raise unknown("format", name, SUFFIXES)
        for path in (self.truth, self.measures):
            if path and not path.exists():
                raise file_error(path, "No such file or directory")

    @property
    def suffixes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(SUFFIXES[name] for name in self.formats))

    def digests(self, item: Item) -> list[str]:
        """Of the files that are shown with this item."""
        given = ((self.truth, ""), (self.measures, ".measures"))
        return [file_digest(self.beside(path, item, tag)) for path, tag in given if path]

    def render(self, item: Item, result: Result) -> dict[str, bytes]:
        return {SUFFIXES[name]: self._render(name, item, result) for name in self.formats}

    def _render(self, name: str, item: Item, result: Result) -> bytes:
        if name in EVENT_FORMATS:
            return EVENT_FORMATS[name][1](Labels(result.events, item.audio.name, result.duration)).encode(
                errors="replace"
            )
        if name == "npz":
            return _npz(result.activity())
        if name == "png":
            from leitmotif.report.figures import png
            from leitmotif.report.timeline import activity_figure

            return png(activity_figure(item.audio.name, result.activity(), result.events))
        from leitmotif.report.pages import recording_page

        truth = read_events(self.beside(self.truth, item), item.audio) if self.truth else None
        measures = (
            read_measure_rows(self.beside(self.measures, item, ".measures")) if self.measures else result.measures
        )
        return recording_page(item, result, truth, measures).encode(errors="replace")

    def beside(self, given: Path, item: Item, tag: str = "") -> Path:
        if not given.is_dir():
            return given
        files, name = label_files_in(given), composed(item.stem.relative_to(self.out).as_posix())
        if not (path := files.get(name + tag) or files.get(name)):
            raise file_error(given / f"{name}.csv", f"is missing, and {item.audio} needs it")
        return path


def _npz(activity: Activity) -> bytes:
    buffer = io.BytesIO()
    labels = np.array(activity.labels, dtype=str)
    np.savez_compressed(
        buffer, scores=activity.scores, labels=labels, rate=activity.rate, format_version=ACTIVITY_VERSION
    )
    return buffer.getvalue()
