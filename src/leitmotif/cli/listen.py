"""The `listen` command."""

import json
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path

from leitmotif.cli.arguments import device_argument, positive
from leitmotif.cli.batches import model_arguments, note_bundled_model
from leitmotif.core.arrays import Floats
from leitmotif.core.errors import require
from leitmotif.detection.loading import load
from leitmotif.features.extract import file_tuning
from leitmotif.inference.live import Change, FrameStream
from leitmotif.io.audio import stream_audio
from leitmotif.io.pipes import stream_pipe
from leitmotif.report.tables import clock

PACE_SECONDS = 0.05


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("audio", nargs="?", default="-", metavar="AUDIO", help="a file; default: standard input")
    model_arguments(parser)
    device_argument(parser)
    parser.add_argument("--json", action="store_true", help="print a JSON object a line")
    parser.add_argument("--fast", action="store_true", help="go through a file as fast as it can, not at its own speed")
    raw = parser.add_argument_group("raw audio")
    raw.add_argument("--rate", type=positive, default=44100, metavar="HZ", help="default: %(default)s")
    raw.add_argument("--channels", type=positive, default=1, metavar="N", help="default: %(default)s")
    raw.add_argument("--encoding", choices=("s16le", "s32le", "f32le"), default="s16le", help="default: %(default)s")


def run(args: Namespace) -> None:
    require(args.audio != "-" or not sys.stdin.isatty(), "name an audio file, or pipe audio in")
    note_bundled_model(args)
    model, tuning = load(args.model, motifs=args.motifs), args.tuning
    if piped := args.audio == "-" or Path(args.audio).is_fifo():
        rate, blocks = args.rate, _piped(args)
    else:
        rate = model.feature_settings.sample_rate
        blocks = stream_audio(Path(args.audio), rate)
        tuning = 100 * file_tuning(Path(args.audio), model.feature_settings) if tuning is None else tuning
    stream = model.stream(rate, threshold=args.threshold, tuning=tuning or 0)
    edges = "start or end" if isinstance(stream, FrameStream) else "end"
    print(f"Listening. Motifs are reported up to {stream.delay:.1f} s after they {edges}.", file=sys.stderr)
    paced = not piped and not args.fast
    began, heard = time.monotonic(), 0
    with suppress(KeyboardInterrupt):
        for block in blocks:
            size = round(PACE_SECONDS * rate) if paced else max(len(block), 1)
            for first in range(0, len(block), size):
                heard += len(piece := block[first : first + size])
                if paced:
                    time.sleep(max(0, began + heard / rate - time.monotonic()))
                _show(stream.push(piece), args.json)
    _show(stream.close(), args.json)


def _piped(args: Namespace) -> Iterator[Floats]:
    name = Path("standard input" if args.audio == "-" else args.audio)
    with nullcontext(sys.stdin.buffer) if args.audio == "-" else name.open("rb") as source:
        yield from stream_pipe(source, name, args.encoding, args.channels, args.rate)


def _show(changes: list[Change], as_json: bool) -> None:
    for change in changes:
        fields: dict[str, object] = {"kind": change.kind, "motif": change.label, "time": round(change.time, 3)}
        if event := change.event:
            fields.update(start=round(event.start, 3), score=round(event.score or 0, 3))
        print(
            json.dumps(fields) if as_json else f"{clock(change.time):>9}  {change.kind:5}  {change.label}", flush=True
        )
