"""The `discover` commands."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from leitmotif.batch.runner import Item
from leitmotif.cli.arguments import Command, device_argument, given, positive
from leitmotif.cli.batches import chosen_outputs, failed_items, output_arguments, run_job
from leitmotif.cli.melody import chosen_reader, reader_arguments
from leitmotif.core.errors import require
from leitmotif.discovery import matrix_profile
from leitmotif.discovery.album.groups import TOP
from leitmotif.discovery.album.job import CATALOGUE, AlbumDiscovery, album_items
from leitmotif.discovery.album.results import CATALOGUE_SUFFIX
from leitmotif.discovery.job import Found, discovery_job, pitch_motifs, score_themes, sung_phrases
from leitmotif.discovery.matrix_profile import ProfileSettings
from leitmotif.discovery.phrases import PhraseSettings
from leitmotif.discovery.themes import PAPER, ThemeRules
from leitmotif.discovery.weights import learned_weights, read_weights
from leitmotif.io.files import write_text
from leitmotif.io.scores.melodies import melody_name


def _common_arguments(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=what)
    output_arguments(parser, report=True)
    parser.add_argument("--paper", action="store_true", help="the published method and settings, in place of ours")
    parser.add_argument("--audio", type=Path, metavar="FILE", help="what the page plays, if FILE is not audio")
    reader_arguments(parser)


def _run(args: Namespace, search: Callable[[Path], Found], settings: Any) -> int:
    job = discovery_job(search, settings, chosen_outputs(args, prints_scores=True), args.audio)
    args.audio = [args.file]
    name = args.file.name if args.dataset else melody_name(args.file)
    return run_job(args, [Item(args.file, args.out / name)], job)


def _lengths(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError as error:
        raise ArgumentTypeError(f"'{text}' is not a number of seconds, or a list like 2,3,4") from error


def pitch_arguments(parser: ArgumentParser) -> None:
    _common_arguments(parser, "audio, or a pitch track of seconds and Hz")
    parser.add_argument(
        "--length", type=_lengths, action="extend", required=True, metavar="SECONDS", help="such as 2,3,4"
    )
    parser.add_argument("--threshold", type=float, metavar="T", help="largest distance; default: 0.5, paper 0.75")
    parser.add_argument("--groups", type=positive, metavar="N", help="for each length; default: 15")
    parser.add_argument("--min-occurrences", type=positive, metavar="N", help="default: 2, paper 3")
    parser.add_argument("--max-occurrences", type=positive, metavar="N", help="default: 20")
    parser.add_argument("--tonic", type=float, metavar="HZ", help="for the picture; default: the median pitch")


def pitch(args: Namespace) -> int:
    options = given(args, "threshold", "groups", "min_occurrences", "max_occurrences")
    arguments = (
        chosen_reader(args),
        args.length,
        replace(matrix_profile.PAPER if args.paper else ProfileSettings(), **options),
        args.tonic,
    )
    return _run(args, partial(pitch_motifs, *arguments), arguments)


def themes_arguments(parser: ArgumentParser) -> None:
    _common_arguments(parser, "MIDI, MusicXML, a note list, or audio of a solo melody")
    parser.add_argument("--notes", type=positive, metavar="N", help="take themes until they hold N notes")
    parser.add_argument("--top", type=positive, metavar="N", help="at most N themes; default: 6, without --notes")
    parser.add_argument("--weights", type=Path, metavar="FILE", help="from `discover weights`; default: the published")


def themes(args: Namespace) -> int:
    options = {**given(args, "notes"), **({"weights": read_weights(args.weights)} if args.weights else {})}
    options.update({"top": args.top} if args.top or args.notes else {})
    arguments = chosen_reader(args), replace(PAPER if args.paper else ThemeRules(), **options)
    return _run(args, partial(score_themes, *arguments), arguments)


def phrases_arguments(parser: ArgumentParser) -> None:
    _common_arguments(parser, "a song as audio, a pitch track, notes or MIDI")
    parser.add_argument("--distance", choices=("dtw", "edit", "emd", "shape"), help="default: dtw")
    parser.add_argument("--shortest", type=float, metavar="S", help="seconds sung in a typical phrase; default: 1.5")
    parser.add_argument("--longest", type=float, metavar="S", help="default: 8")


def phrases(args: Namespace) -> int:
    arguments = chosen_reader(args), PhraseSettings(even=args.paper, **given(args, "distance", "shortest", "longest"))
    return _run(args, partial(sung_phrases, *arguments), arguments)


def weights_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="FILE", help="rows of Score;Theme, each a MIDI or MusicXML file")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new JSON file")
    parser.add_argument("--restarts", type=positive, default=50, metavar="N", help="default: %(default)s")
    parser.add_argument("--seed", type=positive, default=1, metavar="N", help="default: %(default)s")


def weights(args: Namespace) -> None:
    require(not args.out.exists(), f"{args.out}: exists; choose another --out")
    content, summary = learned_weights(args.table, args.restarts, args.seed)
    write_text(args.out, content)
    print(f"{args.out}: {summary}")


def album_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("audio", type=Path, nargs="+", metavar="AUDIO", help="audio files, or folders of them")
    output_arguments(parser, report=True)
    parser.add_argument("--top", type=positive, default=TOP, metavar="N", help="at most N motifs; default: %(default)s")
    parser.add_argument("--index", type=Path, metavar="DIR", help="keep the album's index here, not in the cache")
    parser.add_argument("--jobs", type=positive, metavar="N", help="cores to use")
    device_argument(parser)


def album(args: Namespace) -> int:
    outputs, items = chosen_outputs(args), album_items(args.audio, args.out)
    found = AlbumDiscovery([item.audio for item in items], args.top, args.jobs, args.index)
    if found.audio and found.save_catalogue(args.out, args.overwrite):
        saved = f"Their notes and clips are in {args.out / CATALOGUE}{CATALOGUE_SUFFIX}"
        nothing = "Nothing was found to return. That takes a tune of 1.5 s or more, in two tracks or two parts of one."
        print("\n".join([*found.legend(), saved]) if found.motifs else nothing)
    return int(bool(failed_items(args, items, found.job(outputs), quiet=True, listed=items)))


COMMANDS = {
    "album": Command("the motifs that an album's tracks share, with their catalogue", album_arguments, album),
    "pitch": Command("repeated pitch contours, by the matrix profile", pitch_arguments, pitch),
    "themes": Command("the themes of a score, by the Melodic Motive Extractor", themes_arguments, themes),
    "phrases": Command("the repeated phrases of a song", phrases_arguments, phrases),
    "weights": Command("learn the weights of `themes` from scores with known themes", weights_arguments, weights),
}
