"""The `listen` command."""

import json
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import asdict, replace
from pathlib import Path

from leitmotif.cli.arguments import device_argument, positive
from leitmotif.cli.batches import model_arguments, note_bundled_model
from leitmotif.core.arrays import Floats
from leitmotif.core.errors import require
from leitmotif.detection.loading import load
from leitmotif.detection.streams import Change, FrameStream, Place
from leitmotif.features.extract import file_tuning
from leitmotif.io.audio.decoding import stream_audio
from leitmotif.io.audio.microphone import microphone
from leitmotif.io.audio.pipes import stream_pipe
from leitmotif.report.tables import clock

PACE_SECONDS, SHOWN_MEASURES = 0.05, 10


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("audio", nargs="?", default="-", metavar="AUDIO", help="a file; default: standard input")
    model_arguments(parser)
    device_argument(parser)
    parser.add_argument("--microphone", nargs="?", const="", metavar="NAME", help="listen to the usual one, or to that")
    parser.add_argument("--json", action="store_true", help="print a JSON object a line")
    parser.add_argument("--fast", action="store_true", help="go through a file as fast as it can, not at its own speed")
    raw = parser.add_argument_group("raw audio")
    raw.add_argument("--rate", type=positive, default=44100, metavar="HZ", help="default: %(default)s")
    raw.add_argument("--channels", type=positive, default=1, metavar="N", help="default: %(default)s")
    raw.add_argument("--encoding", choices=("s16le", "s32le", "f32le"), default="s16le", help="default: %(default)s")


def run(args: Namespace) -> None:
    require(args.microphone is None or args.audio == "-", "give --microphone or an audio file, not both")
    typed = args.audio == "-" and args.microphone is None and sys.stdin.isatty()
    require(not typed, "name an audio file, pipe audio in, or pass --microphone")
    note_bundled_model(args)
    model, tuning = load(args.model, motifs=args.motifs, reference=args.reference), args.tuning
    with ExitStack() as stack:
        if live := args.microphone is not None:
            rate, blocks = stack.enter_context(microphone(args.microphone or None))
        elif live := args.audio == "-" or Path(args.audio).is_fifo():
            rate, blocks = args.rate, _piped(args)
        else:
            rate = model.feature_settings.sample_rate
            blocks = stream_audio(Path(args.audio), rate)
            tuning = 100 * file_tuning(Path(args.audio), model.feature_settings) if tuning is None else tuning
        stream = model.stream(rate, threshold=args.threshold, tuning=tuning or 0)
        edges = "start or end" if isinstance(stream, FrameStream) else "end"
        promise = f"Motifs are reported up to {stream.delay:.1f} s after they {edges}."
        print(
            f"Listening. {'Motifs are announced once the place is found.' if args.reference else promise}",
            file=sys.stderr,
        )
        show = _as_json if args.json else _Lines({motif.label: motif.names for motif in getattr(model, "motifs", ())})
        with suppress(KeyboardInterrupt):
            for block in blocks if live or args.fast else _paced(blocks, rate):
                _print(map(show, stream.push(block)))
        _print(map(show, stream.close()))


def _paced(blocks: Iterator[Floats], rate: int) -> Iterator[Floats]:
    began, heard, size = time.monotonic(), 0, round(PACE_SECONDS * rate)
    for piece in (block[first : first + size] for block in blocks for first in range(0, len(block), size)):
        heard += len(piece)
        time.sleep(max(0, began + heard / rate - time.monotonic()))
        yield piece


def _piped(args: Namespace) -> Iterator[Floats]:
    name = Path("standard input" if args.audio == "-" else args.audio)
    with nullcontext(sys.stdin.buffer) if args.audio == "-" else name.open("rb") as source:
        yield from stream_pipe(source, name, args.encoding, args.channels, args.rate)


def _print(lines: Iterable[str]) -> None:
    for line in filter(None, lines):
        print(line, flush=True)


def _as_json(change: Change) -> str:
    fields: dict[str, object] = {"kind": change.kind, "motif": change.label, "time": round(change.time, 3)}
    if change.kind in ("place", "lost"):
        del fields["motif"]
    if event := change.event:
        fields.update(start=round(event.start, 3), score=round(event.score or 0, 3))
    fields.update({"source": change.source} if change.source else {})
    return json.dumps({**fields, **(asdict(change.place) if change.place else {})})


class _Lines:
    """For a reader, who is told the place when it leaps, and then every few measures."""

    def __init__(self, names: Mapping[str, Sequence[str]]) -> None:
        self._names = names
        self._place: Place | None = None

    def __call__(self, change: Change) -> str:
        before, place, text = self._place, change.place, change.label
        self._place = place
        if change.kind == "lost":
            text = "this music is not in the reference"
        elif change.kind == "place" and place and place.measure is not None:
            if before == replace(place, measure=place.measure - 1) and place.measure % SHOWN_MEASURES:
                return ""
            text += f", measure {place.measure}"
        elif change.kind == "start" and place and (names := self._names.get(text, ())[1:]):
            text += f" ({', '.join(names)})"
        return f"{clock(change.time):>9}  {change.kind:5}  {text}"
