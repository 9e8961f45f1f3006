"""The `melody` commands."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from leitmotif.batch.receipts import save_file
from leitmotif.cli.arguments import Command, given, part_argument, positive
from leitmotif.core.errors import require, unknown
from leitmotif.core.notes import Notes
from leitmotif.io.scores.melodies import Tune
from leitmotif.melody import job
from leitmotif.melody.job import save_transcription
from leitmotif.melody.search import SearchSettings
from leitmotif.melody.sources import MelodyReader
from leitmotif.report.tables import clock, text_table
from leitmotif.search.query import read_queries

MELODIES = "audio, MIDI, MusicXML, pitch or note files, folders of them, or MTC JSON lines"


def reader_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading melodies")
    group.add_argument(
        "--tracker", choices=("swift", "pyin", "melodia"), default="swift", help="melodia is for mixtures"
    )
    group.add_argument("--separate", action="store_true", help="first take the voice out of the mixture")
    group.add_argument("--dataset", metavar="NAME", help="read HOME or HOME/TRACK through mirdata, such as tonas")


def chosen_reader(args: Namespace) -> MelodyReader:
    return MelodyReader(args.tracker, args.separate, args.dataset)


def _melody_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("melodies", type=Path, nargs="+", metavar="FILE_OR_FOLDER", help=MELODIES)
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results (never edited ones)")
    reader_arguments(parser)


def _tunes(args: Namespace) -> list[Tune]:
    tunes = [tune for path in args.melodies for tune in chosen_reader(args).tunes(path)]
    families = sorted({tune.family for tune in tunes if tune.family})
    if getattr(args, "family", None) not in (None, *families):
        raise unknown("family", args.family, families)
    return tunes


def classify_arguments(parser: ArgumentParser) -> None:
    _melody_arguments(parser)
    methods = ("aligned", "durations", "notes", "steps", "contour", "template", "model")
    parser.add_argument("--method", choices=methods, default=methods[0], help="durations to contour are the thesis's")
    parser.add_argument("-k", "--k", type=positive, metavar="N", help="neighbours; default: 1, or for the thesis's √N")
    parser.add_argument("--query", type=Path, action="append", default=[], metavar="FILE", help="label this new melody")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the similarity graph as PNG")
    parser.add_argument("--json", action="store_true", help="print JSON")


def classify(args: Namespace) -> None:
    queries = [tune for path in args.query for tune in replace(chosen_reader(args), dataset=None).tunes(path)]
    result = job.classify(_tunes(args), queries, args.method, args.k, args.picture, args.overwrite)
    if args.json:
        return print(json.dumps(result, indent=2))
    plain = {key: value for key, value in result.items() if key not in ("format_version", "errors")}
    for key, value in result.get("labels", plain).items():
        print(f"{key}: {round(value, 3) if isinstance(value, float) else value}")


def search_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help='a melody file, or notes like "E4 G4 F4:2"')
    _melody_arguments(parser)
    part_argument(parser)
    parser.add_argument("--top", type=positive, default=10, metavar="N", help="default: %(default)s")
    parser.add_argument("--family", metavar="NAME", help="count matches in this family as right: precision at 5 and 10")
    parser.add_argument("--skip", type=positive, metavar="N", help="search radius in the melody; default: 2")
    parser.add_argument("--omit", type=positive, metavar="N", help="search radius in the query; default: 2")
    parser.add_argument("--ends", type=positive, metavar="N", help="end-point constraint; default: 2")
    parser.add_argument("--stretch", type=float, metavar="F", help="largest local change of tempo; default: 3")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the best matches as PNG")
    parser.add_argument("--json", action="store_true", help="print JSON")


def search(args: Namespace) -> None:
    settings = SearchSettings(**given(args, "skip", "omit", "ends", "stretch"))
    queries = read_queries(args.query, part=args.part)
    require(len(queries) == len(queries[0].forms) == 1, "give one query, not a folder")
    (form,) = queries[0].forms
    pattern = form if isinstance(form, Notes) else MelodyReader(args.tracker, args.separate).tune(form).notes
    hits = job.search(pattern, _tunes(args), settings)
    precisions = {f"precision_at_{k}": job.precision_at(hits, args.family, k) for k in (5, 10) if args.family}
    if args.picture:
        save_file(args.picture, job.hit_picture(hits), args.overwrite)
    found = [{"melody": hit.tune.name, "family": hit.tune.family, **vars(hit.occurrence)} for hit in hits[: args.top]]
    if args.json:
        return print(json.dumps({"format_version": 1, **precisions, "occurrences": found}, indent=2))
    rows = [[f["melody"], f["family"] or "", clock(f["start"]), clock(f["end"]), f"{f['score']:.2f}"] for f in found]
    print(text_table([["Melody", "Family", "From", "To", "Score"], *rows]) if rows else "No occurrence found.")
    for name, value in precisions.items():
        print(f"{name}: {value:.2f}")


def template_arguments(parser: ArgumentParser) -> None:
    _melody_arguments(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="x.mid; the graph and pictures go beside it"
    )
    parser.add_argument("--family", metavar="NAME", help="use only this family's melodies")
    parser.add_argument("--add-to", type=Path, metavar="FILE", help="an earlier x.graph.json to add the melodies to")
    tube = parser.add_mutually_exclusive_group()
    tube.add_argument("--curves", type=positive, metavar="P", help="also find the narrowest tube that holds P melodies")
    tube.add_argument("--width", type=float, metavar="S", help="also find how many a tube of S semitones holds")


def template(args: Namespace) -> None:
    require(args.out.suffix == ".mid", f"{args.out}: --out names the template's MIDI file, such as tune.mid")
    tunes = [tune for tune in _tunes(args) if args.family in (None, tune.family)]
    summary = job.template(tunes, args.out.with_suffix(""), args.add_to, args.curves, args.width, args.overwrite)
    print(f"{args.out}: {summary}")


def transcribe_arguments(parser: ArgumentParser) -> None:
    _melody_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for x.pitch.csv, x.notes.csv and x.mid")


def transcribe(args: Namespace) -> None:
    for tune in _tunes(args):
        print(f"{save_transcription(tune, args.out, args.overwrite)}: {len(tune.notes)} notes")


COMMANDS = {
    "classify": Command("sort melodies into families, or label a new one", classify_arguments, classify),
    "search": Command("find a pattern in melodies, through ornaments", search_arguments, search),
    "template": Command("distil what performances of one melody share", template_arguments, template),
    "transcribe": Command("write the pitch track and notes of singing", transcribe_arguments, transcribe),
}
