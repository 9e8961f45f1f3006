"""`find` against labels that people made: sung lines in real songs, the Sonatas, and the Ring on a clean piano."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from leitmotif.core.events import Event
from leitmotif.core.finds import LISTED
from leitmotif.io.audio.decoding import audio_files, read_audio, write_audio
from leitmotif.io.files import write_text
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.io.text import find_table, format_table, read_text
from leitmotif.search.review import COLUMNS

from harness import RATE, Bench, leitmotif, report
from runs import SCORE_BANDS, by_score, output, rates
from wagner import meets

sys.path.append(str(Path(__file__).parents[1] / "recipes"))

GRID_RATE, EXAMPLES, REVIEWED, MISSES = 10, (1, 3, 5), 5, 100
UNMENDED_CATALOGUE = "2451300:checkpoints/ring.yaml"
"""From before its forms were checked against the very notes that are searched here."""

Events = Mapping[str, Sequence[Event]]
"""By recording."""


def _found(bench: Bench, name: str, *words: object, **variables: str) -> dict[str, list[Event]]:
    """With the weak matches."""
    out = bench.scratch / "people" / name
    output(leitmotif("find", *words, "--threshold", SCORE_BANDS[0], "--out", out, "--overwrite"), **variables)
    return {path.stem: read_events(path) for path in out.glob("*.csv") if ".ranking" not in path.name}


def _meets_any(event: Event, others: Iterable[Event]) -> bool:
    """People label a fragment or a whole section, so half of the shorter one is enough."""
    return any(meets(event, other) for other in others)


def _cells(events: Events, least: float = 0.0) -> set[tuple[str, str, int]]:
    return {
        (recording, event.label, cell)
        for recording, own in events.items()
        for event in own
        if (event.score or 1) >= least
        for cell in range(round(GRID_RATE * event.start), round(GRID_RATE * event.end))
    }


def _by_time(found: Events, truth: Events, left_out: Events | None = None) -> str:
    unknown = _cells(left_out or {})
    ours, theirs = _cells(found, LISTED) - unknown, _cells(truth) - unknown
    return rates(len(ours & theirs), len(ours - theirs), len(theirs - ours))


def _calibration(found: Events, truth: Events) -> str:
    verdicts = [(e.score, _meets_any(e, truth[name])) for name, own in found.items() for e in own]
    return by_score(*np.array(verdicts).T)


def songs(bench: Bench) -> None:
    """Precision counts finds and recall counts labels; each is a mean over the themes."""
    if not bench.data:
        return report("needs --data")
    folder, columns = bench.data / "songs", {n: (n.lower(),) for n in ("Track", "Motif", "StartSec", "EndSec")}
    truth = {path.stem: read_events(path) for path in folder.glob("labels/*.csv")}
    unsure = {track: [] for track in truth}
    for row in find_table(folder / "unsure.csv", read_text(folder / "unsure.csv"), columns):
        unsure[row.text("Track")].append(Event(row.text("Motif"), row.number("StartSec"), row.number("EndSec")))
    found, right, heard = _found(bench, "songs", folder / "themes", folder / "audio"), {}, {}
    for track, labels in truth.items():
        found[track] = [e for e in found[track] if _meets_any(e, labels) or not _meets_any(e, unsure[track])]
        for event in (listed := [event for event in found[track] if event.score >= LISTED]):
            right.setdefault(event.label, []).append(_meets_any(event, labels))
        for label in labels:
            heard.setdefault(label.label, []).append(_meets_any(label, listed))
    precision, recall = (np.mean([np.mean(own) for own in verdicts.values()]) for verdicts in (right, heard))
    f = 2 * precision * recall / (precision + recall)
    report(f"P {precision:.3f}, R {recall:.3f}, F {f:.3f}")
    report(_calibration(found, truth))


def _performance(bench: Bench, name: str) -> tuple[list[Path], dict[str, list[Event]]]:
    audio = audio_files(bench.data / "sonatas/audio" / name)
    return audio, {path.stem: read_events(bench.data / f"sonatas/instances/{name}/{path.stem}.csv") for path in audio}


def examples(bench: Bench) -> None:
    """Clips of statements drawn by lot, sought in their own performance. All five of them count neither way."""
    if not bench.data:
        return report("needs --data")
    (audio, truth), rng, drawn = _performance(bench, "P6"), np.random.default_rng(bench.seed), {}
    for path in audio:
        samples, drawn[path.stem] = read_audio(path, RATE), []
        for motif in sorted({event.label for event in truth[path.stem]}):
            own = [event for event in truth[path.stem] if event.label == motif]
            for number, place in enumerate(rng.permutation(len(own))[: max(EXAMPLES)]):
                drawn[path.stem].append(own[place])
                for count in (count for count in EXAMPLES if number < count):
                    clip = bench.scratch / f"examples-{bench.seed}/{count}/{motif}/{number}.wav"
                    write_audio(clip, samples[slice(*own[place].frames(RATE))], RATE)
    for count in EXAMPLES:
        found = _found(bench, f"examples-{count}", bench.scratch / f"examples-{bench.seed}/{count}", *audio)
        report(f"{count} clips of each motif: {_by_time(found, truth, drawn)}")


def review(bench: Bench) -> None:
    """The labels answer for the listener, on each theme's five most doubtful matches. Those then count neither way."""
    if not bench.data:
        return report("needs --data")
    (audio, truth), themes = _performance(bench, "P6"), bench.data / "sonatas/themes"
    before, asked, rows = _found(bench, "review", themes, *audio), {path.stem: [] for path in audio}, []
    matches = sorted(((path, e) for path in audio for e in before[path.stem]), key=lambda m: abs(m[1].score - LISTED))
    for motif in sorted({event.label for _, event in matches}):
        for path, event in [match for match in matches if match[1].label == motif][:REVIEWED]:
            asked[path.stem].append(event)
            rows.append((motif, path, event.start, event.end, "yes" if _meets_any(event, truth[path.stem]) else "no"))
    report(f"no review: {_by_time(before, truth, asked)}")
    for name, said in (("only the wrong ones", [row for row in rows if row[-1] == "no"]), ("all", rows)):
        write_text(table := bench.scratch / "review.csv", format_table(COLUMNS, said))
        after = _found(bench, "reviewed", themes, *audio, "--review", table)
        report(f"{len(said)} answers, {name}: {_by_time(after, truth, asked)}")


def ring_piano(bench: Bench) -> None:
    """Each half of the twenty motifs is sought with the weigher that learned from the other."""
    if not bench.data:
        return report("needs --data")
    import misses
    from material.held_out import MOTIF_FOLDS
    from material.piano import clean_piano

    acts = clean_piano(bench.data, bench.scratch / "piano/tracks")
    truth, found = {act: read_events(bench.data / f"ring/labels/{act}.csv") for act in acts}, {act: [] for act in acts}
    catalogue = bench.scratch / "ring.yaml"
    write_text(catalogue, output(["git", "-C", Path(__file__).parent, "show", UNMENDED_CATALOGUE]))
    for learned, sought in (("0", "1"), ("1", "0")):
        words = catalogue, *acts.values(), "--motifs", ",".join(MOTIF_FOLDS[sought])
        own = _found(bench, f"ring-{sought}", *words, LEITMOTIF_NETWORKS=str(bench.folds / f"motifs-{learned}"))
        found = {act: found[act] + own[act] for act in acts}
    report(_by_time(found, truth))
    report(_calibration(found, truth))
    for act, events in found.items():
        write_text(bench.scratch / f"people/ring/{act}.csv", format_csv([e for e in events if e.score >= LISTED]))
    missed = [
        (act, e) for act in acts for e in truth[act] if not _meets_any(e, (f for f in found[act] if f.score >= LISTED))
    ]
    report(f"{len(missed)} of {sum(map(len, truth.values()))} statements are missed; of {MISSES} drawn by lot:")
    drawn = [missed[n] for n in np.random.default_rng(bench.seed).permutation(len(missed))[:MISSES]]
    causes = misses.causes(bench.data, catalogue, drawn)
    for cause, count in Counter(causes).most_common():
        weak = sum(own == cause and _meets_any(e, found[act]) for own, (act, e) in zip(causes, drawn, strict=True))
        report(f"  {count} have {cause}; {weak} of them are matched with a score from {SCORE_BANDS[0]}")


BENCHMARKS = {work.__name__: work for work in (songs, examples, review, ring_piano)}
