"""The result files for one recording."""

import io
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from leitmotif.batch.runner import Item
from leitmotif.core.errors import file_error, unknown
from leitmotif.core.events import Activity
from leitmotif.io.files import composed, file_digest
from leitmotif.io.labels.annotations import label_files_in, read_events, read_measure_rows
from leitmotif.io.labels.writers import LABEL_SUFFIXES, Labels, format_labels
from leitmotif.io.scores.catalogues import read_catalogue
from leitmotif.report.figures import png
from leitmotif.report.pages import recording_page
from leitmotif.report.result import Result
from leitmotif.report.timeline import activity_figure

SUFFIXES = {**LABEL_SUFFIXES, "npz": ".npz", "png": ".png", "html": ".html"}
ACTIVITY_VERSION = 1


@dataclass(frozen=True)
class Outputs:
    formats: tuple[str, ...] = ("csv",)
    out: Path = Path()
    truth: Path | None = None
    """Reference labels for the page: a file, or a folder that is laid out like the results."""
    measures: Path | None = None
    catalogue: Path | None = None
    """Names and notes for the page."""

    def __post_init__(self) -> None:
        for name in self.formats:
            if name not in SUFFIXES:
                raise unknown("format", name, SUFFIXES)
        for path in (self.truth, self.measures):
            if path and not path.exists():
                raise file_error(path, "No such file or directory")
        if self.catalogue:
            read_catalogue(self.catalogue)

    @property
    def suffixes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(SUFFIXES[name] for name in self.formats))

    def digests(self, item: Item) -> list[str]:
        """Of the files that are shown with this item."""
        given = ((self.truth, ""), (self.measures, ".measures"), (self.catalogue, ""))
        return [file_digest(self.beside(path, item, tag)) for path, tag in given if path]

    def render(self, item: Item, result: Result) -> dict[str, bytes]:
        return {SUFFIXES[name]: self._render(name, item, result) for name in self.formats}

    def _render(self, name: str, item: Item, result: Result) -> bytes:
        if name in LABEL_SUFFIXES:
            return format_labels(name, Labels(result.events, item.audio.name, result.duration))
        if name == "npz":
            return _npz(result.activity())
        if name == "png":
            return png(activity_figure(item.audio.name, result.activity(), result.events))
        truth = read_events(self.beside(self.truth, item), item.audio) if self.truth else None
        measures = (
            read_measure_rows(self.beside(self.measures, item, ".measures")) if self.measures else result.measures
        )
        result = replace(result, motifs=read_catalogue(self.catalogue)) if self.catalogue else result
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
