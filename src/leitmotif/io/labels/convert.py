"""From one label format to another."""

from pathlib import Path

from leitmotif.core.errors import file_error, listing, unknown
from leitmotif.io.files import write_bytes
from leitmotif.io.labels.annotations import name_below, read_events
from leitmotif.io.labels.writers import LABEL_SUFFIXES, Labels, format_labels


def convert_labels(source: Path, out: Path, kind: str | None = None, only: str | None = None) -> int:
    """Returns the number of events. An existing file is never replaced."""
    endings = sorted(
        (len(suffix), name) for name, suffix in LABEL_SUFFIXES.items() if out.name.lower().endswith(suffix)
    )
    if kind is None and not endings:
        raise file_error(out, f"its ending names no format; pass --format with one of {listing(LABEL_SUFFIXES, 20)}")
    kind = kind or endings[-1][1]
    if kind not in LABEL_SUFFIXES:
        raise unknown("format", kind, LABEL_SUFFIXES)
    if out.exists():
        raise file_error(out, "exists, and a label file is never replaced; choose another --out")
    events = read_events(source, group=only)
    labels = Labels(events, f"{name_below(source.parent, source)}.wav", max((event.end for event in events), default=0))
    write_bytes(out, format_labels(kind, labels))
    return len(events)
