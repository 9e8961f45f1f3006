"""The batch jobs of `discover`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from leitmotif.batch.receipts import Product
from leitmotif.batch.runner import Item, Job
from leitmotif.core.arrays import Floats
from leitmotif.core.errors import listing, require
from leitmotif.core.events import Activity, Event, in_time_order
from leitmotif.core.motifs import Motif, MotifForm, spelled
from leitmotif.core.notes import Notes, Piece
from leitmotif.core.pitch import PitchTrack
from leitmotif.corpus.generated.synth import SAMPLE_RATE, hum, play_score
from leitmotif.discovery import matrix_profile
from leitmotif.discovery.patterns import find_patterns
from leitmotif.discovery.phrases import PhraseSettings, repeated_phrases
from leitmotif.discovery.pictures import contour_figure
from leitmotif.discovery.solo import is_sound, warn_unless_solo
from leitmotif.discovery.streams import Streams
from leitmotif.discovery.themes import ThemeRules, choose_themes, theme_notes
from leitmotif.evaluation.discovery import groups_of, pattern_measures, phrase_measures
from leitmotif.io.audio.decoding import Sound, stream_audio
from leitmotif.io.endings import is_audio, is_score
from leitmotif.io.files import value_digest
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.midi import format_midi
from leitmotif.io.scores.reading import read_piece
from leitmotif.melody.sources import MelodyReader
from leitmotif.report.figures import png
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result

T = TypeVar("T")

ACTIVITY_RATE = 20
SIDE_FILES = ".themes"


@dataclass(frozen=True)
class Found:
    events: list[Event]
    duration: float
    sound: Callable[[], Iterator[Floats]]
    """What the page plays if the input is not audio."""
    files: Callable[[], dict[str, bytes]] = dict
    phrases: Floats | None = None
    motifs: Sequence[Motif] = ()
    measures: Floats | None = None
    lines: Sequence[str] = ()
    """A legend for the terminal."""


def discovery_job(
    search: Callable[[Path], Found], settings: object, outputs: Outputs, audio: Path | None = None
) -> Job:
    def make(item: Item) -> Product:
        found = search(item.audio)
        events, labels = in_time_order(found.events), list(dict.fromkeys(event.label for event in found.events))
        activity = partial(Activity.of_events, events, labels, int(found.duration * ACTIVITY_RATE) + 1, ACTIVITY_RATE)
        sound = partial(stream_audio, audio, SAMPLE_RATE) if audio else None if is_audio(item.audio) else found.sound
        files = outputs.render(
            item, Result(events, found.duration, activity, sound=sound, motifs=found.motifs, measures=found.measures)
        )
        lines = [f"{len(labels)} groups, {len(events)} events", *found.lines]
        if outputs.truth:
            truth = read_events(outputs.beside(outputs.truth, item), item.audio)
            scores = pattern_measures(groups_of(truth), groups_of(events))
            if found.phrases is not None:
                scores["phrases"] = phrase_measures(
                    np.array([(e.start, e.end) for e in truth]).reshape(-1, 2), found.phrases
                )
            lines += [
                f"  {name}: " + ", ".join(f"{k} {v:.2f}" for k, v in values.items()) for name, values in scores.items()
            ]
        return Product({**files, **found.files()}, "\n".join(lines))

    signature = value_digest(["discover", repr(settings), str(audio)])
    return Job(make, outputs.suffixes, signature, outputs.digests, virtual=True)


def pitch_motifs(
    reader: MelodyReader,
    lengths: Sequence[float],
    settings: matrix_profile.ProfileSettings,
    tonic: float | None,
    path: Sound,
) -> Found:
    require(tonic is None or tonic > 0, "the tonic is a frequency in Hz")
    tune = reader.tune(path)
    warn_unless_solo(reader, path, tune.notes)
    track = tune.contour or PitchTrack.from_notes(tune.notes)
    contour, rate = matrix_profile.cleaned(track), matrix_profile.RATE
    groups = _named("motif", matrix_profile.discover(contour, lengths, settings))
    events = [
        Event(label, first / rate, end / rate, 1 - distance / 2)
        for label, spans in groups.items()
        for first, end, distance in spans
    ]
    contours = {label: [contour[first:end] for first, end, _ in spans] for label, spans in groups.items()}

    def files() -> dict[str, bytes]:
        if not groups:
            return {}
        return {".contours.png": png(contour_figure(contours, rate, tonic or float(np.median(contour[contour > 0]))))}

    return Found(events, track.duration, partial(hum, track), files)


def score_themes(reader: MelodyReader, rules: ThemeRules, path: Sound) -> Found:
    """Times are seconds at the score's own tempo, or the units of a note list."""
    piece = read_piece(path) if isinstance(path, Path) and is_score(path) else None
    parts = piece.parts if piece else (reader.tune(path).notes,)
    every = Notes.joined(parts)
    if is_sound(path):
        warn_unless_solo(reader, path, every)
    if len(every) < 2:
        return Found([], every.duration, partial(play_score, every))
    streams = Streams.of(parts)
    themes, notes = _named("theme", choose_themes(streams, find_patterns(streams), rules)), streams.notes
    events = [
        Event(label, max(0.0, float(notes.starts[first])), float(notes.ends[end - 1]), theme.rating)
        for label, theme in themes.items()
        for first, end in theme.occurrences
    ]
    lines = {label: theme_notes(streams, [theme.returned]) for label, theme in themes.items()}
    files = {f"{SIDE_FILES}/{label}.mid": format_midi(line) for label, line in lines.items()}
    if themes:
        files[f"{SIDE_FILES}.mid"] = format_midi(theme_notes(streams, [theme.returned for theme in themes.values()]))
    return Found(
        events,
        every.duration,
        partial(play_score, every),
        lambda: files,
        motifs=[_motif(label, line) for label, line in lines.items()],
        measures=np.column_stack([piece.grid.seconds, piece.grid.measures]) if piece else None,
        lines=[_legend(label, line, events, piece) for label, line in lines.items()],
    )


def _legend(label: str, line: Notes, events: Sequence[Event], piece: Piece | None) -> str:
    starts = np.sort([event.start for event in events if event.label == label])
    places = np.floor(piece.grid.to_measures(starts + 1e-3)).astype(int) if piece else starts.round(1)
    names = " ".join(map(str, spelled(line.pitches)))
    return f"  {label}: {names}; {'in measures' if piece else 'at'} {listing(dict.fromkeys(places.tolist()))}"


def sung_phrases(reader: MelodyReader, settings: PhraseSettings, path: Sound) -> Found:
    tune = reader.tune(path)
    warn_unless_solo(reader, path, tune.notes)
    phrases, groups = repeated_phrases(tune.notes.top_line(), settings)
    spans = np.array([(phrase.starts[0], phrase.duration) for phrase in phrases]).reshape(-1, 2)
    events = [
        Event(label, *spans[index].tolist()) for label, group in _named("phrase", groups).items() for index in group
    ]
    duration = tune.contour.duration if tune.contour else tune.notes.duration
    motifs = [_motif(label, phrases[group[0]]) for label, group in _named("phrase", groups).items()]
    return Found(events, duration, partial(play_score, tune.notes), phrases=spans, motifs=motifs)


def _motif(label: str, notes: Notes) -> Motif:
    first = notes.starts[0]
    return Motif(label, (MotifForm(replace(notes, starts=notes.starts - first, ends=notes.ends - first)),))


def _named(kind: str, groups: Sequence[T]) -> dict[str, T]:
    return {f"{kind}-{number:02}": group for number, group in enumerate(groups, start=1)}
