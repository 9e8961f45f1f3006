"""The `find` command."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from itertools import groupby, islice
from pathlib import Path

from leitmotif.cli.arguments import given, part_argument, positive
from leitmotif.cli.batches import batch_arguments, chosen_outputs, failed_items, motifs_argument, planned_items
from leitmotif.core.errors import require
from leitmotif.core.note_maps import HEARD_RANGE
from leitmotif.evaluation.retrieval import mean_rank, top_n
from leitmotif.io.endings import is_score
from leitmotif.io.scores.typed import is_typed_note
from leitmotif.report.tables import match_table
from leitmotif.search.job import Search, choose_method
from leitmotif.search.notes import NoteSearch
from leitmotif.search.query import read_queries
from leitmotif.search.ranking import save_ranking

SHOWN_MATCHES = 10


def _pair(text: str) -> tuple[int, int]:
    if text.count(",") != 1:
        raise ArgumentTypeError(f"'{text}' is not two numbers like 9,2")
    window, step = map(positive, text.split(","))
    return window, step


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "query",
        metavar="QUERY",
        help='notes like "G4 G4 G4 C4+Eb4:3", MIDI, MusicXML, an audio clip, a folder of them, a catalogue, or `ring`',
    )
    batch_arguments(parser)
    motifs_argument(parser)
    part_argument(parser)
    parser.add_argument("--method", choices=("notes", "chroma", "thesis"), help="default: notes")
    parser.add_argument("--threshold", type=float, metavar="T", help="list the matches that score at least this")
    parser.add_argument("--top", type=positive, metavar="N", help="list each recording's N best matches")
    parser.add_argument("--quick", action="store_true", help="for large collections: skip faint matches and variants")
    parser.add_argument(
        "--review", type=Path, metavar="FILE", help="a ranking with yes or no under Right: learn from it"
    )
    parser.add_argument("--index", type=Path, metavar="DIR", help="keep the collection's index here, not in the cache")
    parser.add_argument("--expected", type=Path, metavar="FILE", help="Query;Recording rows: print Top-N and mean rank")
    chroma = parser.add_argument_group("settings of the chroma and thesis methods")
    chroma.add_argument("--bins", type=int, metavar="12|36", help="36 tries three tunings")
    chroma.add_argument("--cens", type=_pair, metavar="W,D", help="smooth over W frames and keep every Dth")
    chroma.add_argument("--steps", type=int, metavar="1|2", help="1: any tempo; 2: half to double")
    chroma.add_argument("--weights", type=int, metavar="1-4", help="the step weights W1 to W4")
    chroma.add_argument("--shifts", type=float, metavar="S", help="transpose by up to S semitones")
    chroma.add_argument("--duration", type=float, metavar="S", help="stretch a query of notes to S seconds")


def _check_order(query: str, recordings: list[Path]) -> None:
    for path in recordings:
        typed = len(str(path)) < 250 and not path.exists() and all(map(is_typed_note, str(path).split()))
        require(not (typed and is_typed_note(query)), 'put all the notes in one pair of quotes, as in "G4 G4 Eb4:2"')
        swapped = typed or (is_score(path) and not path.is_dir() and len(recordings) == 1)
        require(not swapped, f"{path} is a theme, not a recording; the theme comes first, and then the recordings")


def run(args: Namespace) -> int:
    _check_order(args.query, args.audio)
    queries, outputs = read_queries(args.query, args.motifs, args.part), chosen_outputs(args, args.measures)
    options = given(args, "bins", "steps", "weights", "shifts", "duration")
    options.update(zip(("smoothing", "downsampling"), args.cens or (), strict=False))
    method, items = choose_method(args.method, options, args.quick), planned_items(args)
    search = Search(method, queries, items, args.index, args.jobs, args.threshold, args.top, args.review)
    failed = failed_items(args, items, search.job(outputs), quiet=len(items) > SHOWN_MATCHES)
    if ranking := search.ranking():
        name = queries[0].name if len(queries) == 1 else "themes"
        name += "" if args.shard == "0/1" else f".{args.shard.split('/')[0]}"
        # A recording whose result was refused may have the path of the one that has the rows, as two discs do.
        rows, workbook = search.ranking(without={item.audio for item in failed}), "xlsx" in outputs.formats
        path = save_ranking(args.out / name, rows, search.prepared.labels, search.signature, args.overwrite, workbook)
        shown = max(1, SHOWN_MATCHES // len(queries))
        print(match_table([row for _, own in groupby(ranking, lambda r: r.query) for row in islice(own, shown)]))
        if any(row.listed != "yes" for row in ranking):
            print("(weak): a recording's best match, though too faint to list. Lower --threshold, or try --top 5.")
        print(f"The whole ranking is in {path}")
    if isinstance(method, NoteSearch) and len(failed) < len(items) and all(row.listed != "yes" for row in ranking):
        print(f"Nothing is listed. Only notes in the range from {HEARD_RANGE} are heard.", file=sys.stderr)
    if args.expected:
        ranks = search.ranks(args.expected)
        tops = "".join(f"Top-{n} {top_n(ranks, n):.0%}, " for n in (1, 5, 10) if n < len(items))
        print(f"{len(ranks)} queries over {len(items)} recordings: {tops}mean rank {mean_rank(ranks):.2f}")
    return int(bool(failed))
