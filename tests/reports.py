"""Helpers for the tests of the report."""

from leitmotif import Activity, Event
from leitmotif.batch.runner import Item
from leitmotif.core.finds import Find
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result
from support import tone, write_wav


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return [(event.label, round(event.start, 1), round(event.end, 1)) for event in read_events(download.value.path())]


def ring_page(folder, statements):
    """Of (label, start, end, score, semitones, tempo)."""
    item, motifs = Item(write_wav(folder / "x.wav", tone(60, 20)), folder / "x"), read_catalogue(ring_catalogue())
    forms = {motif.label: motif.forms[0] for motif in motifs}
    finds = [Find(Event(*row[:4]), *row[4:], forms[row[0]]) for row in statements]
    activity = Activity.of_events((find.event for find in finds), list(forms), 400, 20)
    events = [find.event for find in finds if find.event.score >= 0.5]
    result = Result(events, 20, lambda: activity, dict.fromkeys(forms, 0.5), finds=finds, motifs=motifs)
    for suffix, content in Outputs(("csv", "html")).render(item, result).items():
        item.output(suffix).write_bytes(content)
    return item
