"""`find` against labels that people made: sung lines in real songs, the Sonatas, and the Ring on a clean piano."""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from leitmotif.core.events import Activity, Event
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.io.files import write_text
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.text import find_table, read_text

from harness import Bench, leitmotif, report
from runs import evaluated, output, rates, summary
from wagner import meets

sys.path.append(str(Path(__file__).parents[1] / "recipes"))

METHODS, GRID_RATE = ("notes", "quotes"), 10
UNMENDED_CATALOGUE = "2451300:checkpoints/ring.yaml"
"""From before its forms were checked against the very notes that are searched here."""


def _found(bench: Bench, name: str, method: str, *words: object) -> dict[str, list[Event]]:
    out = bench.scratch / "people" / f"{name}-{method}"
    output(leitmotif("find", *words, "--method", method, "--out", out, "--overwrite"))
    return {path.stem: read_events(path) for path in out.glob("*.csv") if ".ranking" not in path.name}


def _meets_any(event: Event, others: Iterable[Event]) -> bool:
    """People label a fragment or a whole section, so half of the shorter one is enough."""
    return any(meets(event, other) for other in others)


def songs(bench: Bench) -> None:
    """Precision counts finds and recall counts labels; each is a mean over the themes."""
    if not bench.data:
        return report("needs --data")
    folder, columns = bench.data / "songs", {n: (n.lower(),) for n in ("Track", "Motif", "StartSec", "EndSec")}
    truth = {path.stem: read_events(path) for path in folder.glob("labels/*.csv")}
    unsure = {track: [] for track in truth}
    for row in find_table(folder / "unsure.csv", read_text(folder / "unsure.csv"), columns):
        unsure[row.text("Track")].append(
            Event(row.text("Motif"), *(float(row.text(n)) for n in ("StartSec", "EndSec")))
        )
    for method in METHODS:
        found, right, heard = _found(bench, "songs", method, folder / "themes", folder / "audio"), {}, {}
        for track, labels in truth.items():
            for event in found[track]:
                if (hit := _meets_any(event, labels)) or not _meets_any(event, unsure[track]):
                    right.setdefault(event.label, []).append(hit)
            for label in labels:
                heard.setdefault(label.label, []).append(_meets_any(label, found[track]))
        precision, recall = (np.mean([np.mean(own) for own in verdicts.values()]) for verdicts in (right, heard))
        report(f"{method}: P {precision:.3f}, R {recall:.3f}, F {2 * precision * recall / (precision + recall):.3f}")


def sonatas_quotes(bench: Bench) -> None:
    report(summary(evaluated("find-quotes", bench.data / "sonatas")) if bench.data else "needs --data")


def ring_piano(bench: Bench) -> None:
    """By time, for the ten motifs whose labels no network has seen."""
    if not bench.data:
        return report("needs --data")
    from material.held_out import LEARNED_MOTIFS
    from material.piano import clean_piano

    acts, motifs = clean_piano(bench.data, bench.scratch / "piano/tracks"), sorted({*MOTIF_IDS} - {*LEARNED_MOTIFS})
    catalogue = bench.scratch / "ring.yaml"
    write_text(catalogue, output(["git", "-C", Path(__file__).parent, "show", UNMENDED_CATALOGUE]))
    found, counts = (
        _found(bench, "ring", "quotes", catalogue, *acts.values(), "--motifs", ",".join(motifs)),
        np.zeros(3),
    )
    for act in acts:
        both = found[act], read_events(bench.data / f"ring/labels/{act}.csv")
        frames = round(GRID_RATE * max(event.end for events in both for event in events)) + 1
        ours, theirs = (
            Activity.of_events([e for e in events if e.label in motifs], motifs, frames, GRID_RATE).scores > 0
            for events in both
        )
        counts += (ours & theirs).sum(), (ours & ~theirs).sum(), (~ours & theirs).sum()
    report(rates(*counts))


BENCHMARKS = {work.__name__: work for work in (songs, sonatas_quotes, ring_piano)}
