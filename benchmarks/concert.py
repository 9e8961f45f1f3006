"""`find` on the real recordings of Concert, each searched by networks that have not heard it."""

import os
import subprocess
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from leitmotif.core.events import Event
from leitmotif.core.notes import Notes
from leitmotif.evaluation.retrieval import average_precision, judged
from leitmotif.io.audio.decoding import audio_files, read_audio, write_audio
from leitmotif.io.files import write_bytes
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.midi import format_midi
from leitmotif.io.scores.reading import read_themes

from harness import RATE, Bench, leitmotif, report
from runs import output

WEAK_MATCHES = 20
BANDS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.01)


def concert(bench: Bench) -> None:
    if corpus := _corpus(bench):
        audio = _audio(corpus)
        _measure(bench, "themes-moved", corpus / "themes-moved", audio)
        _measure(bench, "themes", corpus / "themes", audio)
        _measure(bench, "themes-moved, quick", corpus / "themes-moved", audio, "--quick")
        _measure(bench, "clips", _clips(corpus, audio, bench.scratch / "clips"), audio)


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


def concert_quotes(bench: Bench) -> None:
    """The bundled networks of the quote search have not heard fold 1."""
    if corpus := _corpus(bench):
        audio, options = _audio(corpus)[1::2], ["--method", "quotes", "--top", WEAK_MATCHES, "--overwrite", "--out"]
        for name, queries in (
            ("moved", corpus / "themes-moved"),
            ("clips", _clips(corpus, audio, bench.scratch / "half")),
        ):
            output(leitmotif("find", queries, *audio, *options, out := bench.scratch / "concert/quotes" / name))
            _report(name, corpus, {path.stem: read_events(out / f"{path.stem}.csv") for path in audio}, by_fold=False)


def _corpus(bench: Bench) -> Path | None:
    if not bench.data:
        return report("needs --data")
    return bench.data / "concert"


def _audio(corpus: Path) -> list[Path]:
    return sorted((corpus / "audio/real").iterdir())


def _measure(bench: Bench, name: str, queries: Path, audio: list[Path], *options: str) -> None:
    out = bench.scratch / "concert" / name
    for fold in (0, 1):
        words = leitmotif("find", queries, *audio[1 - fold :: 2], "--top", str(WEAK_MATCHES), "--overwrite", *options)
        networks = {**os.environ, "LEITMOTIF_NETWORKS": str(bench.folds / str(fold))}
        subprocess.run([*words, "--out", out / str(fold)], check=True, env=networks, capture_output=True)
    found = {path.stem: read_events(out / str(1 - n % 2) / f"{path.stem}.csv") for n, path in enumerate(audio)}
    _report(name, bench.data / "concert", found)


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


def _report(name: str, corpus: Path, found: dict[str, list[Event]], by_fold: bool = True) -> None:
    verdicts, statements = defaultdict(list), defaultdict(int)
    for piece, events in found.items():
        queries = _first_statements(corpus, piece) if name == "clips" else []
        truth = [event for event in read_events(corpus / f"instances/real/{piece}.csv") if event not in queries]
        doubts = corpus / f"unsure/{piece}.csv"
        for event, right in judged(events, truth, [*queries, *(read_events(doubts) if doubts.exists() else [])]):
            verdicts[event.label].append((event.score, right))
        for event in truth:
            statements[event.label] += 1
    folds = {f"fold {fold}": list(found)[fold::2] for fold in (0, 1) if by_fold}
    for part, pieces in {"all": list(found), **folds}.items():
        themes = [theme for theme in statements if theme.rpartition("-")[0] in pieces]
        scores, right = np.array([verdict for theme in themes for verdict in verdicts[theme]]).T
        hits, listed, total = right[scores >= 0.5].sum(), (scores >= 0.5).sum(), sum(map(statements.get, themes))
        mean = np.mean([average_precision(verdicts[theme], statements[theme]) for theme in themes])
        shares = f"P {hits / listed:.3f}, R {hits / total:.3f}, F {2 * hits / (listed + total):.3f}"
        report(f"{name}, {part}: {shares}, MAP {mean:.3f}")
        if part == "all":
            bands = [(low, right[np.digitize(scores, BANDS) == n]) for n, low in enumerate(BANDS[:-1], start=1)]
            report("  right, by score: " + ", ".join(f"from {low} {x.sum():.0f} of {len(x)}" for low, x in bands))


BENCHMARKS = {work.__name__: work for work in (concert, concert_changed, concert_quotes)}
