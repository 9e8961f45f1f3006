"""Quality and time of discovery and of the melody methods, on the real data sets."""

import csv
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import mir_eval
import numpy as np

from leitmotif.core.notes import Notes
from leitmotif.discovery import matrix_profile, phrases, themes
from leitmotif.discovery.patterns import find_patterns
from leitmotif.discovery.streams import Streams
from leitmotif.evaluation.discovery import groups_of, overlap_scores, pattern_measures, phrase_measures
from leitmotif.features.pitch import TRACKERS, track_pitch
from leitmotif.io.labels.annotations import read_events, read_occurrences
from leitmotif.io.scores.melodies import Tune, read_collection, read_melody_table
from leitmotif.io.scores.midi import format_midi
from leitmotif.melody import classify
from leitmotif.melody import job as melody
from leitmotif.melody.search import SearchSettings
from leitmotif.melody.transcribe import segment_notes

from harness import Bench, leitmotif, report, timed

LENGTHS = (2, 3, 4, 5, 6)


def _mirex(scores: list[dict[str, dict[str, float]]]) -> str:
    return ", ".join(f"{name} F {np.mean([score[name]['f'] for score in scores]):.2f}" for name in scores[0])


def singing(bench: Bench, data: Path) -> None:
    def onset_f(one: Notes, other: Notes) -> float:
        return mir_eval.transcription.onset_precision_recall_f1(
            *(np.column_stack([n.starts, n.ends]) for n in (one, other))
        )[2]

    truth = np.loadtxt(data / "singing/vocadito_1_f0.csv", delimiter=",").T
    annotators = [read_melody_table(data / f"singing/vocadito_1_notesA{number}.csv") for number in (1, 2)]
    report(f"the two annotators agree with onset F {onset_f(*annotators):.2f}")
    for name in TRACKERS:
        track = track_pitch(data / "singing/vocadito_1.wav", name)
        accuracy = mir_eval.melody.evaluate(*truth, np.arange(len(track.hertz)) / track.rate, track.hertz)[
            "Raw Pitch Accuracy"
        ]
        onsets = " and ".join(f"{onset_f(notes, segment_notes(track)):.2f}" for notes in annotators)
        report(f"{name}: raw pitch accuracy {accuracy:.3f}; onset F {onsets}")


def carnatic(bench: Bench, data: Path) -> None:
    path = data / "carnatic/koti-janmani.pitch.csv"
    contour, published = matrix_profile.cleaned(read_melody_table(path)), {}
    for row in csv.DictReader((data / "carnatic/koti-janmani.published-motifs.csv").read_text().splitlines()):
        start = float(row["start_s"])
        published.setdefault((row["length_s"], row["motif"]), []).append((start, start + float(row["length_s"])))
    tiers = ("underlying_sancara", "underlying_full_phrase")
    truth = [
        g for tier in tiers for g in groups_of(read_events(data / "carnatic/koti-janmani.sancaras.txt", group=tier))
    ]
    candidates = {"published groups": [np.array(spans) for spans in published.values()]}
    for name, settings in (("paper", matrix_profile.PAPER), ("default", matrix_profile.ProfileSettings())):
        candidates[name] = [
            np.array(g)[:, :2] / matrix_profile.RATE for g in matrix_profile.discover(contour, LENGTHS, settings)
        ]
    for name, found in candidates.items():
        again = sum(
            any(2 * (overlap_scores(group, ours).max(axis=1) >= 0.5).sum() >= len(group) for ours in found)
            for group in candidates["published groups"]
        )
        matches = overlap_scores(np.concatenate(truth), np.concatenate(found)) >= 0.5
        report(f"{name}: {len(found)} groups, {again} of {len(published)} found again")
        report(f"{name}: {_mirex([pattern_measures(truth, found)])}")
        report(f"{name}: precision {matches.any(axis=0).mean():.2f}, recall {matches.any(axis=1).mean():.2f}")


def _themes_of(parts: list[Notes], rules: themes.ThemeRules) -> list[list[Notes]]:
    streams = Streams.of(parts)
    chosen = themes.choose_themes(streams, find_patterns(streams), rules)
    return [[streams.notes.select(np.arange(*span)) for span in theme.occurrences] for theme in chosen]


def score_themes(bench: Bench, data: Path) -> None:
    for name, rules in (("paper", themes.PAPER), ("default", themes.ThemeRules())):
        scores = []
        for path in sorted(data.glob("patterns/*.notes.csv")):
            table = np.loadtxt(path, delimiter=",")
            parts = [
                Notes.from_rows((r[0], r[0] + r[3], r[1], 1) for r in table[table[:, 4] == staff])
                for staff in set(table[:, 4])
            ]
            found = [
                [list(zip(n.starts.round(5), n.pitches, strict=True)) for n in theme]
                for theme in _themes_of(parts, rules)
            ]
            truth = mir_eval.io.load_patterns(str(path).replace("notes.csv", "patterns.txt"))
            truth = [[[(round(time, 5), pitch) for time, pitch in notes] for notes in pattern] for pattern in truth]
            measures = {
                "establishment": mir_eval.pattern.establishment_FPR,
                "occurrence": mir_eval.pattern.occurrence_FPR,
            }
            scores.append({key: {"f": measure(truth, found)[0]} for key, measure in measures.items()})
        report(f"{name}, JKUPDD: {_mirex(scores)}")
        scores = []
        for path in sorted(data.glob("sonatas/scores/*.csv")):
            notes = read_melody_table(path)  # in measures; two seconds each gives the stream breaks their meaning
            chosen = _themes_of([replace(notes, starts=2 * notes.starts, ends=2 * notes.ends)], rules)
            found = [np.array([(n.starts[0], n.duration) for n in theme]) / 2 for theme in chosen]
            scores.append(
                pattern_measures(groups_of(read_occurrences(data / "sonatas/occurrences" / path.name)), found)
            )
        report(f"{name}, Sonatas: {_mirex(scores)}")


def discovery_time(bench: Bench, data: Path) -> None:
    notes, score = read_melody_table(data / "sonatas/scores/op53.csv"), bench.scratch / "score.mid"
    notes = Notes.joined([notes, replace(notes, starts=notes.starts + 310, ends=notes.ends + 310)]).select(
        np.arange(8500)
    )
    score.write_bytes(format_midi(replace(notes, starts=2 * notes.starts, ends=2 * notes.ends)))
    out = ["--out", bench.scratch / "discovered", "--overwrite"]
    pitch = leitmotif("discover", "pitch", data / "carnatic/koti-janmani.pitch.csv", "--length", "2,3,4,5,6", *out)
    commands = [leitmotif("discover", "themes", score, *out, *report_) for report_ in (["--no-report"], [])]
    bench.processes(commands[0], repeats=1)
    (plain, _), (paged, _), (five, _) = bench.processes(*commands, pitch)
    report(f"themes of 8,500 notes: {plain:.1f} s, {paged:.1f} s with the page and its audio")
    report(f"five pitch lengths: {five:.0f} s")


def built_song(tune: Tune, rng: np.random.Generator) -> tuple[Notes, list[np.ndarray]]:
    """Three to five verses, with uneven tempo, wrong notes, and breaths inside phrases as well as between them."""
    rows, spans, time = [], {}, 0.0
    lengths = tune.notes.ends - tune.notes.starts
    lengths = lengths * rng.uniform(0.3, 0.5) / lengths.mean()
    for _ in range(rng.integers(3, 6)):
        tempo = rng.lognormal(0, 0.06)
        for phrase in np.unique(tune.phrases):
            start, pitches = time, tune.notes.pitches[tune.phrases == phrase]
            for pitch, length in zip(pitches, lengths[tune.phrases == phrase], strict=True):
                end = time + length * tempo * rng.lognormal(0, 0.12)
                rows.append((time, end, pitch + rng.choice([0, -1, 1, 2], p=[0.94, 0.02, 0.02, 0.02]), 0.7))
                time = end + (rng.uniform(0.1, 0.35) if rng.random() < 0.06 else rng.exponential(0.03))
            spans.setdefault(tuple(pitches), []).append((start, end))
            time += rng.uniform(0.1, 0.6)
        time += rng.uniform(0.3, 2)
    return Notes.from_rows(rows), [np.array(group) for group in spans.values()]


def sung_phrases(bench: Bench, data: Path) -> None:
    tunes = read_collection(data / "folk/mtc-ann.jsonl.gz")[::12]
    songs = [built_song(tune, np.random.default_rng(number)) for number, tune in enumerate(tunes)]
    for even, distance in ((True, "dtw"), *((False, name) for name in phrases.DISTANCES)):
        scores = []
        for notes, truth in songs[:: 5 if distance == "emd" else 1]:
            found, groups = phrases.repeated_phrases(notes, phrases.PhraseSettings(even=even, distance=distance))
            spans = np.array([(phrase.starts[0], phrase.duration) for phrase in found])
            scores.append(
                {
                    "phrase": phrase_measures(np.concatenate(truth), spans),
                    **pattern_measures(truth, [spans[g] for g in groups]),
                }
            )
        report(f"{'paper' if even else 'default'}, {distance}, {len(scores)} built songs: {_mirex(scores)}")


def families(bench: Bench, data: Path) -> None:
    tunes = read_collection(data / "folk/mtc-ann.jsonl.gz")
    names = classify.families_of(tunes)
    classify.similarities(tunes[:2], tunes[:2])
    for method in ("aligned", "durations", "notes", "steps"):
        found: list[np.ndarray] = []
        seconds = timed(lambda method=method, found=found: found.append(classify.similarities(tunes, tunes, method)))
        scores = classify.assess(tunes, found[0], method, 1)
        right = np.array(classify.leave_one_out(found[0], names, 1)) == names
        at_root = np.mean(np.array(classify.leave_one_out(found[0], names, 19)) == names)
        held_out = right[np.isin(names, sorted(set(names))[1::2])].mean()
        others = ", ".join(f"{key} {scores[key]:.2f}" for key in ("ari", "cluster_quality", "compression_ratio"))
        report(f"{method}: k=1 {right.mean():.3f} (even families {held_out:.3f}), k=19 {at_root:.3f}")
        report(f"{method}: {others}; {seconds:.1f} s")
    for method in melody.TEMPLATE_METHODS:
        result = melody.classify(tunes, [], method, None, None, False)
        report(f"{method}: accuracy {result['accuracy']:.3f}; {result['seconds']:.0f} s with every rebuild")
    precisions = []
    for query in {tune.family: tune for tune in tunes}.values():
        hits = melody.search(
            query.notes.select(query.phrases == 0), [t for t in tunes if t is not query], SearchSettings()
        )
        precisions.append([melody.precision_at(hits, query.family, k) for k in (5, 10)])
    report(
        "search for a family's first phrase: precision {:.2f} at 5, {:.2f} at 10".format(*np.mean(precisions, axis=0))
    )


def _with_data(work: Callable[[Bench, Path], None], bench: Bench) -> None:
    work(bench, bench.data) if bench.data else report("skipped: needs --data")


BENCHMARKS = {
    work.__name__: partial(_with_data, work)
    for work in (singing, carnatic, score_themes, discovery_time, sung_phrases, families)
}
