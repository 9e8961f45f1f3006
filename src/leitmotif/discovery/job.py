"""The batch jobs of `discover`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import require
from leitmotif.core.events import Activity, Event, in_time_order
from leitmotif.core.notes import Notes
from leitmotif.core.pitch import PitchTrack
from leitmotif.corpus.generated.synth import SAMPLE_RATE, hum, play_score
from leitmotif.discovery import matrix_profile
from leitmotif.discovery.patterns import find_patterns
from leitmotif.discovery.phrases import PhraseSettings, repeated_phrases
from leitmotif.discovery.streams import Streams
from leitmotif.discovery.themes import ThemeRules, choose_themes, theme_notes
from leitmotif.evaluation.discovery import groups_of, pattern_measures, phrase_measures
from leitmotif.inference.batch import Item, Job
from leitmotif.io.annotations import read_events
from leitmotif.io.audio import stream_audio
from leitmotif.io.endings import is_audio, is_score
from leitmotif.io.files import value_digest
from leitmotif.io.midi import format_midi
from leitmotif.io.results import Product
from leitmotif.io.scores import read_piece
from leitmotif.melody.sources import MelodyReader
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
    files: dict[str, bytes] = field(default_factory=dict)
    phrases: Floats | None = None


def discovery_job(
    search: Callable[[Path], Found], settings: object, outputs: Outputs, audio: Path | None = None
) -> Job:
    def make(item: Item) -> Product:
        found = search(item.audio)
        events, labels = in_time_order(found.events), list(dict.fromkeys(event.label for event in found.events))
        activity = partial(Activity.of_events, events, labels, int(found.duration * ACTIVITY_RATE) + 1, ACTIVITY_RATE)
        sound = partial(stream_audio, audio, SAMPLE_RATE) if audio else None if is_audio(item.audio) else found.sound
        files = outputs.render(item, Result(events, found.duration, activity, sound=sound))
        lines = [f"{len(labels)} groups, {len(events)} events"]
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
        return Product({**files, **found.files}, "\n".join(lines))

    signature = value_digest(["discover", repr(settings), str(audio)])
    return Job(make, outputs.suffixes, signature, outputs.digests, virtual=True)


def pitch_motifs(
    reader: MelodyReader,
    lengths: Sequence[float],
    settings: matrix_profile.ProfileSettings,
    tonic: float | None,
    path: Path,
) -> Found:
    from leitmotif.discovery.pictures import contour_figure
    from leitmotif.report.figures import png

    require(tonic is None or tonic > 0, "the tonic is a frequency in Hz")
    tune = reader.tune(path)
    track = tune.contour or PitchTrack.from_notes(tune.notes)
    contour, rate = matrix_profile.cleaned(track), matrix_profile.RATE
    groups = _named("motif", matrix_profile.discover(contour, lengths, settings))
    events = [
        Event(label, first / rate, end / rate, 1 - distance / 2)
        for label, spans in groups.items()
        for first, end, distance in spans
    ]
    contours = {label: [contour[first:end] for first, end, _ in spans] for label, spans in groups.items()}
    files = (
        {".contours.png": png(contour_figure(contours, rate, tonic or float(np.median(contour[contour > 0]))))}
        if groups
        else {}
    )
    return Found(events, track.duration, partial(hum, track), files)


def score_themes(reader: MelodyReader, rules: ThemeRules, path: Path) -> Found:
    """Times are seconds at the score's own tempo, or the units of a note list."""
    parts = read_piece(path).parts if is_score(path) else (reader.tune(path).notes,)
    every = Notes.joined(parts)
    if len(every) < 2:
        return Found([], every.duration, partial(play_score, every))
    streams = Streams.of(parts)
    themes, notes = _named("theme", choose_themes(streams, find_patterns(streams), rules)), streams.notes
    events = [
        Event(label, max(0.0, notes.starts[first]), notes.ends[end - 1], theme.rating)
        for label, theme in themes.items()
        for first, end in theme.occurrences
    ]
    files = {
        f"{SIDE_FILES}/{label}.mid": format_midi(theme_notes(streams, [t.returned])) for label, t in themes.items()
    }
    if themes:
        files[f"{SIDE_FILES}.mid"] = format_midi(theme_notes(streams, [theme.returned for theme in themes.values()]))
    return Found(events, every.duration, partial(play_score, every), files)


def sung_phrases(reader: MelodyReader, settings: PhraseSettings, path: Path) -> Found:
    tune = reader.tune(path)
    phrases, groups = repeated_phrases(tune.notes.top_line(), settings)
    spans = np.array([(phrase.starts[0], phrase.duration) for phrase in phrases]).reshape(-1, 2)
    events = [
        Event(label, *spans[index].tolist()) for label, group in _named("phrase", groups).items() for index in group
    ]
    duration = tune.contour.duration if tune.contour else tune.notes.duration
    return Found(events, duration, partial(play_score, tune.notes), phrases=spans)


def _named(kind: str, groups: Sequence[T]) -> dict[str, T]:
    return {f"{kind}-{number:02}": group for number, group in enumerate(groups, start=1)}
