"""Moves each hand-set number down and up, and says how many events change. One that changes none may be dropped."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import leitmotif
from leitmotif.core.events import Event, clipped
from leitmotif.core.note_maps import RATE as FRAME_RATE
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.io.audio.decoding import audio_files, read_audio
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.reading import read_themes
from leitmotif.search import settings as search
from leitmotif.search.clip import clip_pattern
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.index import open_index
from leitmotif.search.quotes import QuoteSearch
from leitmotif.search.written import stated
from leitmotif.transfer import settings as transfer
from leitmotif.transfer.align import Alignment, hinted_reading, readings
from leitmotif.transfer.carry import carry_events
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.hearing import hear_once
from leitmotif.transfer.order import settled_readings
from leitmotif.transfer.reference import References

from following import followed
from harness import RATE, Bench, report
from places import by_time, f_measure, moved

FACTORS = (0.6, 1.5)
STORED = Path(__file__).parents[1] / "tests/formats/model-v2-many"
Cases = list[tuple[Sequence[Event], Sequence[Event]]]
"""What is found, and what is true."""


def _moved(value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(part * factor for part in value)
    if isinstance(value, float):
        return value * factor
    # Windows of an odd length stay centred.
    return max(1, round(value * factor + np.sign(factor - 1) / 4)) | (value % 2 if value > 3 else 0)


def _outcome(cases: Cases) -> tuple[set[tuple[Any, ...]], float]:
    events = {
        (number, e.label, round(e.start, 1), round(e.end, 1), round(e.score or 0, 2))
        for number, (found, _) in enumerate(cases)
        for e in found
    }
    return events, f_measure(sum(by_time(found, truth, {e.label for e in truth}) for found, truth in cases))


def _sweep(group: str, values: dict[str, Any], run: Callable[..., Cases]) -> None:
    with threadpool_limits(1):
        (events, f), idle = _outcome(run()), []
        report(f"{group}: {len(events)} events, F {f:.3f}")
        for name, value in values.items():
            outcomes = []
            for factor in FACTORS:
                try:
                    outcomes.append(_outcome(run(**{name: _moved(value, factor)})))
                except leitmotif.LeitmotifError:
                    continue  # out of range
            words = (
                f"{len(own ^ events) / len(own | events):4.0%} change, F {own_f - f:+.3f}" for own, own_f in outcomes
            )
            report(f"  {name:24} {'; '.join(words)}")
            idle += [name] * all(own == events for own, _ in outcomes)
    report(f"  with no effect here: {', '.join(idle) or 'none'}")


@contextmanager
def _replaced(name: str, old: Any, **changes: Any) -> Iterator[None]:
    """In every module that has imported it."""
    with ExitStack() as stack:
        for module in [own for key, own in sys.modules.items() if key.startswith("leitmotif.")]:
            if vars(module).get(name) is old:
                stack.enter_context(patch.object(module, name, old._replace(**changes)))
        yield


def _sweep_settings(module: Any, names: str, work: Callable[[], Cases]) -> None:
    def run(name: str, old: Any, **changes: Any) -> Cases:
        with _replaced(name, old, **changes):
            return work()

    for name in names.split():
        _sweep(name, getattr(module, name)._asdict(), partial(run, name, getattr(module, name)))


def model_constants(bench: Bench) -> None:
    """On the generated music of the stored model. The truth is what it listed, so F can only fall."""
    model, maps = leitmotif.load(STORED / "model.onnx", threads=1), np.load(STORED / "maps.npz")["new"]
    bundle, truth = model.bundle, read_events(STORED / "new.csv")

    def run(part: str, **changes: Any) -> Cases:
        judge = bundle.judge.with_first_pass(**changes) if part == "first pass" else bundle.judge
        model.bundle = replace(
            bundle, judge=judge, fusion=replace(bundle.fusion, **changes if part == "fusion" else {})
        )
        return [(model.events(model.statements(maps), threshold=0.01), truth)]

    _sweep("fusion", asdict(bundle.fusion), partial(run, "fusion"))
    _sweep("first pass", asdict(bundle.judge.settings.first_pass), partial(run, "first pass"))


def search_constants(bench: Bench) -> None:
    """Four pieces of Concert, by notes and by clips; and ten minutes of the score."""
    if not bench.data:
        return report("needs --data")
    cache, method, concert = open_index(QuoteSearch()), QuoteSearch(), bench.data / "concert"
    pieces = {path.stem: cache.get(path)[:2600] for path in audio_files(concert / "audio/real")[::5]}
    themes = {name: method.prepare(notes, name) for name, notes in read_themes(concert / "themes-moved").items()}

    def found_in_concert() -> Cases:
        cases: Cases = []
        for piece, maps in pieces.items():
            truth = clipped(read_events(concert / f"instances/real/{piece}.csv"), 0, len(maps) / FRAME_RATE)
            firsts = {event.label: event for event in reversed(truth)}
            clips = {
                label: clip_pattern(EncodedMaps.of_rows(maps[slice(*event.frames(FRAME_RATE))]).maps)
                for label, event in firsts.items()
            }
            for patterns in ({label: themes[label] for label in firsts}, {k: own for k, own in clips.items() if own}):
                found = zip(patterns, method.search([[own] for own in patterns.values()], maps), strict=True)
                cases.append(([m.event(label) for label, matches in found for m in matches if m.listed], truth))
        return cases

    ring = leitmotif.load("ring", threads=1)
    act = References.from_corpus(bench.data / "ring", None, 1).works[0]
    notes = act.notes.select((act.notes.starts > 1200) & (act.notes.starts < 1800))

    def stated_in_the_score() -> Cases:
        found = stated(notes, ring.motifs).items()
        return [([m.event(label) for label, own in found for m in own if m.listed], clipped(act.events, 1200, 1800))]

    _sweep_settings(search, "SUPPORT CLIP", found_in_concert)
    _sweep_settings(search, "RELATIVES TRACING", stated_in_the_score)


def transfer_constants(bench: Bench) -> None:
    """Both Rides whole, with a break, and as a disc of short tracks; and the 2004 one live."""
    if not bench.data:
        return report("needs --data")
    references, rides = (
        References.from_corpus(bench.data / "ring", None, 1),
        read_corpus(bench.data / "ride").recordings,
    )
    heard = [hear_once(ride.audio_file, 1).frames[:] for ride in rides]
    stranger, length = hear_once(audio_files(bench.data / "unlabelled")[0], 1).frames[500:700], round(20 * FRAME_RATE)
    library = references.library()

    def events(alignment: Alignment | None, end: float) -> list[Event]:
        return clipped((find.event for find in carry_events(alignment or Alignment([]), references.works)), 0, end)

    def placed() -> Cases:
        (ride, other), broken = rides, np.concatenate([heard[0][:2000], stranger, heard[0][2000:]])
        cases: Cases = [(events(readings(Embeddings(broken), library)[0], 90), clipped(ride.instances, 0, 90))]
        tracks = [Embeddings(heard[1][first : first + length]) for first in range(0, 5 * length, length)]
        alone = [readings(track, library) for track in tracks]
        _, chosen = settled_readings(alone, lambda track, hint: hinted_reading(tracks[track], library, hint))
        return cases + [(events(own, 20), moved(other.instances, 20 * n, 20 * n + 20)) for n, own in enumerate(chosen)]

    model = leitmotif.load("ring", reference=bench.data / "ring", motifs=MOTIF_IDS)
    samples = read_audio(rides[0].audio_file, RATE)
    played = np.concatenate([samples[40 * RATE : 58 * RATE], np.zeros(2 * RATE), samples[58 * RATE : 68 * RATE]])

    def live() -> Cases:
        truth = [*moved(rides[0].instances, 40, 58), *moved(clipped(rides[0].instances, 58, 68), 38, 68)]
        return [([change.event for change, _ in followed(model, played) if change.event], truth)]

    _sweep_settings(transfer, "RETRIEVAL COARSE FINE DECISION ORDER CARRYING", placed)
    _sweep_settings(transfer, "FOLLOWING", live)


BENCHMARKS = {work.__name__: work for work in (model_constants, search_constants, transfer_constants)}
