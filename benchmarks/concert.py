"""`find` on the real recordings of Concert, in the half of it that the networks of fold 0 have not heard."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from leitmotif.core.events import Event
from leitmotif.core.finds import LISTED
from leitmotif.core.notes import Notes
from leitmotif.evaluation.retrieval import average_precision, judged
from leitmotif.io.audio.decoding import audio_files, read_audio, write_audio
from leitmotif.io.files import write_bytes
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.midi import format_midi
from leitmotif.io.scores.reading import read_themes

from harness import RATE, Bench, leitmotif, report
from runs import by_score, networks_of, output, rates

WEAK_MATCHES = 20


def concert(bench: Bench) -> None:
    if corpus := _corpus(bench):
        audio = _audio(corpus)
        _measure(bench, "themes-moved", corpus / "themes-moved", audio)
        _measure(bench, "themes", corpus / "themes", audio)
        _measure(
            bench, "clips", _clips(corpus, sorted((corpus / "audio/real").iterdir()), bench.scratch / "clips"), audio
        )


def concert_changed(bench: Bench) -> None:
    """The moved themes in the other mode; and as they are, under a real voice as loud as the music."""
    if corpus := _corpus(bench):
        for name, notes in read_themes(corpus / "themes-moved").items():
            write_bytes(bench.scratch / f"other-mode/{name}.mid", format_midi(_in_the_other_mode(notes)))
        _measure(bench, "other mode", bench.scratch / "other-mode", _audio(corpus))
        (song,) = audio_files(corpus.parent / "singing")
        voice, sung = read_audio(song, RATE), [bench.scratch / f"sung/{path.stem}.flac" for path in _audio(corpus)]
        for source, path in zip(_audio(corpus), sung, strict=True):
            music = read_audio(source, RATE)
            mixture = music + np.resize(voice, len(music)) * music.std() / voice.std()
            write_audio(path, mixture / np.abs(mixture).max(), RATE)
        _measure(bench, "under a singer", corpus / "themes-moved", sung)


def _corpus(bench: Bench) -> Path | None:
    if not bench.data:
        return report("needs --data")
    return bench.data / "concert"


def _audio(corpus: Path) -> list[Path]:
    return sorted((corpus / "audio/real").iterdir())[1::2]


def _measure(bench: Bench, name: str, queries: Path, audio: list[Path]) -> None:
    out, words = bench.scratch / "concert" / name, ["--top", WEAK_MATCHES, "--overwrite"]
    output(leitmotif("find", queries, *audio, *words, "--out", out), **networks_of(bench, 0))
    _report(name, bench.data / "concert", {path.stem: read_events(out / f"{path.stem}.csv") for path in audio})


def _in_the_other_mode(notes: Notes) -> Notes:
    """Third and sixth are changed, in the key whose triad the theme dwells on longest."""
    keys = [((notes.pitches - tonic) % 12, third) for tonic in range(12) for third in (3, 4)]
    degrees, third = max(keys, key=lambda key: (notes.ends - notes.starts) @ np.isin(key[0], (0, key[1], 7)))
    return replace(notes, pitches=notes.pitches + (7 - 2 * third) * np.isin(degrees, (third, third + 5)))


def _first_statements(corpus: Path, piece: str) -> list[Event]:
    return list({event.label: event for event in read_events(corpus / f"instances/real/{piece}.csv")[::-1]}.values())


def _clips(corpus: Path, audio: list[Path], folder: Path) -> Path:
    for path in audio:
        samples = read_audio(path, RATE)
        for event in _first_statements(corpus, path.stem):
            write_audio(folder / f"{event.label}.wav", samples[slice(*event.frames(RATE))], RATE)
    return folder


def _report(name: str, corpus: Path, found: dict[str, list[Event]]) -> None:
    verdicts, statements = defaultdict(list), defaultdict(int)
    for piece, events in found.items():
        queries = _first_statements(corpus, piece) if name == "clips" else []
        truth = [event for event in read_events(corpus / f"instances/real/{piece}.csv") if event not in queries]
        doubts = corpus / f"unsure/{piece}.csv"
        for event, right in judged(events, truth, [*queries, *(read_events(doubts) if doubts.exists() else [])]):
            verdicts[event.label].append((event.score, right))
        for event in truth:
            statements[event.label] += 1
    scores, right = np.array([verdict for own in verdicts.values() for verdict in own]).T
    hits, listed = right[scores >= LISTED].sum(), (scores >= LISTED).sum()
    order = np.mean([average_precision(verdicts[theme], count) for theme, count in statements.items()])
    report(f"{name}: {rates(hits, listed - hits, sum(statements.values()) - hits)}, MAP {order:.3f}")
    report(by_score(scores, right))


BENCHMARKS = {work.__name__: work for work in (concert, concert_changed)}
