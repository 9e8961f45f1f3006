"""The index of a folder: a map of each motif across all recordings, and a list of them."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote

from leitmotif.batch.receipts import Product, save_results
from leitmotif.batch.runner import Item
from leitmotif.core.errors import LeitmotifError
from leitmotif.core.events import Event
from leitmotif.io.files import natural_order, visible_files
from leitmotif.io.labels.annotations import read_events
from leitmotif.report.assets import asset, filled, url
from leitmotif.report.saved import page_data
from leitmotif.report.tables import clock

log = logging.getLogger(__name__)

NAMED_MOTIFS = 6


@dataclass(frozen=True)
class Track:
    name: str
    link: str
    seconds: float
    events: list[Event]
    names: dict[str, list[str]]
    place: list[Any] | None

    @property
    def group(self) -> str:
        return str(self.place[2]) if self.place else self.name.rpartition("/")[0]


def write_index(items: Sequence[Item], out: Path) -> Path:
    """Of every page in the folder, earlier ones too: in the order of the music if that is known, else by name."""
    tables = {item.output(".html"): item.output(".csv") for item in items}
    pages = sorted((path for path in visible_files(out) if path.suffix == ".html"), key=natural_order)
    tracks = [track for page in pages if (track := _track(page, tables.get(page, page.with_suffix(".csv")), out))]
    if all(track.place for track in tracks):
        tracks.sort(key=lambda track: track.place or [])
    name, taken = "index", {page.relative_to(out).with_suffix("").as_posix().casefold() for page in tables}
    while name in taken or any(track.name.casefold() == name for track in tracks):
        name = f"_{name}"
    rows = "\n".join(_row(number, track) for number, track in enumerate(tracks, start=1))
    fields = {"title": escape(out.absolute().name), "map": "\n".join(_map(tracks)), "rows": rows}
    page = filled("index.html", script=asset("index.js"), **fields)
    save_results(out / name, [".html"], ["index"], lambda: Product({".html": page.encode(errors="replace")}), True)
    return out / f"{name}.html"


def _track(page: Path, table: Path, out: Path) -> Track | None:
    """The events are those of the CSV file, which the user may have corrected."""
    if not (table.is_file() and (data := page_data(page))):
        return None
    try:
        events = read_events(table)
    except LeitmotifError as error:
        log.warning("%s, so the index shows no finds for it", error)
        events = []
    names = {label: m["names"] for label, m in zip(data["labels"], data.get("motifs", ()), strict=False)}
    seconds = max([data["duration"], 1, *(event.end for event in events)])
    name = page.relative_to(out).with_suffix("").as_posix()
    return Track(name, url(page, out), seconds, events, names, data.get("place"))


def _row(number: int, track: Track) -> str:
    counts = Counter(event.label for event in track.events)
    motifs = ", ".join(f"{_names(label, [track])[0]} {n}" for label, n in counts.most_common(NAMED_MOTIFS))
    motifs += f", and {len(counts) - NAMED_MOTIFS} more" * (len(counts) > NAMED_MOTIFS)
    cells = "".join(f"<td>{escape(str(cell))}</td>" for cell in (clock(track.seconds)[:-2], counts.total(), motifs))
    return f'<tr><td>{number}</td><th scope="row"><a href="{track.link}">{escape(track.name)}</a></th>{cells}</tr>'


def _names(label: str, tracks: Sequence[Track]) -> list[str]:
    return next((track.names[label] for track in tracks if track.names.get(label)), [label])


def _map(tracks: Sequence[Track]) -> Iterator[str]:
    """Motifs stand in the order in which they first sound."""
    *starts, total = accumulate((track.seconds for track in tracks), initial=0.0)
    if any(track.group for track in tracks):
        groups = [(name, sum(t.seconds for t in own)) for name, own in groupby(tracks, lambda track: track.group)]
        yield _heading("groups", [(escape(name), escape(name), seconds) for name, seconds in groups], total)
    links = [f'<a href="{track.link}">{number}</a>' for number, track in enumerate(tracks, start=1)]
    yield _heading("tracks", [(a, escape(t.name), t.seconds) for a, t in zip(links, tracks, strict=True)], total)
    edges = "".join(f"M{start:.1f} 0v1" for start in starts[1:])
    in_order = (event.label for track in tracks for event in sorted(track.events, key=lambda event: event.start))
    for label, count in Counter(in_order).items():
        first, *others = map(escape, _names(label, tracks))
        marks = "".join(_marks(label, first, track, start) for track, start in zip(tracks, starts, strict=True))
        view = f'viewBox="0 0 {total:.1f} 1" preserveAspectRatio="none"'
        yield f'<div class="name"><b>{first}</b> {", ".join(others)}</div><div class="count">{count}</div>'
        yield f'<svg {view}><path class="edges" d="{edges}"/>{marks}</svg>'


def _heading(kind: str, cells: Sequence[tuple[str, str, float]], total: float) -> str:
    spans = (f'<span title="{tip}" style="width:{seconds / total:.4%}">{text}</span>' for text, tip, seconds in cells)
    return f'<div class="{kind}">{"".join(spans)}</div>'


def _marks(label: str, name: str, track: Track, start: float) -> str:
    if not (events := [event for event in track.events if event.label == label]):
        return ""
    boxes = "".join(f"M{start + e.start:.1f} .15h{e.duration:.1f}v.7h{-e.duration:.1f}z" for e in events)
    link, tip = f"{track.link}#{quote(label, errors='replace')}", f"{name}: {len(events)} in {escape(track.name)}"
    area = f'<rect x="{start:.1f}" width="{track.seconds:.1f}" height="1"/>'
    return f'<a href="{link}" tabindex="-1"><title>{tip}</title>{area}<path d="{boxes}"/></a>'
