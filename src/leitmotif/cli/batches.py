"""What the commands that turn recordings into results share."""

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from leitmotif.batch.runner import Item, Job, plan_items, run_batch, shard, with_joins
from leitmotif.cli.arguments import LABEL_FORMATS, comma_list, device_argument, positive
from leitmotif.core.errors import require
from leitmotif.io.scores.catalogues import RING, ring_catalogue
from leitmotif.report.index import write_index
from leitmotif.report.outputs import Outputs
from leitmotif.report.saved import relink


def output_arguments(parser: ArgumentParser, report: bool = False) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="x.mp3 gives DIR/x.csv")
    parser.add_argument(
        "--format",
        type=comma_list,
        default=["csv"],
        metavar="LIST",
        help=f"default: csv; also {LABEL_FORMATS}, npz, png",
    )
    page = "also write DIR/x.html, a page to see, hear and correct"
    parser.add_argument("--report", action=BooleanOptionalAction, default=report, help=page)
    parser.add_argument("--truth", type=Path, metavar="PATH", help="reference labels for the page: a file or a folder")
    parser.add_argument("--catalogue", metavar="FILE", help="names and notes of the motifs for the page; or `ring`")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results (never edited ones)")


def batch_arguments(parser: ArgumentParser, measures: bool = True, kind: str = "audio") -> None:
    parser.add_argument("audio", type=Path, nargs="+", metavar=kind.upper(), help=f"{kind} files, or folders of them")
    output_arguments(parser)
    if measures:
        parser.add_argument("--measures", type=Path, metavar="PATH", help="measure times for the page, likewise")
    parser.add_argument("--jobs", type=positive, metavar="N", help="files to work on at once")
    device_argument(parser)
    parser.add_argument("--shard", default="0/1", metavar="I/N", help="do every Nth file from the Ith, counted from 0")


def planned_items(args: Namespace) -> Sequence[Item]:
    return shard(with_joins(plan_items(args.audio, args.out)), args.shard)


def chosen_outputs(args: Namespace, measures: Path | None = None, prints_scores: bool = False) -> Outputs:
    args.report = args.report or "html" in args.format
    unused = not args.report and (measures or args.catalogue or (args.truth and not prints_scores))
    require(not unused, "--catalogue, --truth and --measures are shown on the page: add --report")
    formats = dict.fromkeys([*args.format, *(["csv", "html"] if args.report else [])])
    catalogue = ring_catalogue() if args.catalogue == RING else args.catalogue and Path(args.catalogue)
    return Outputs(tuple(formats), args.out, args.truth, measures, catalogue)


def run_job(args: Namespace, items: Sequence[Item], job: Job, processes: int | None = 1) -> int:
    """Returns the exit code."""
    return int(bool(failed_items(args, items, job, processes)))


def failed_items(
    args: Namespace,
    items: Sequence[Item],
    job: Job,
    processes: int | None = 1,
    quiet: bool = False,
    listed: Sequence[Item] = (),
) -> list[Item]:
    """`listed` are the items of the index page, if not those that the arguments name."""
    tally: Counter[str] = Counter()
    failed = []
    for outcome in run_batch(items, job, args.overwrite, processes or 1):
        tally[outcome.status] += 1
        if outcome.status == "kept" and relink(outcome.item):
            outcome = replace(outcome, message="already done; its page now finds the audio again")
        if outcome.status == "failed":
            failed.append(outcome.item)
            print(f"error: {outcome.message}", file=sys.stderr, flush=True)
        elif not quiet:
            print(f"{outcome.item.output(job.suffixes[0])}: {outcome.message}", flush=True)
    if tally.total() != 1:
        print(f"{tally['done']} done, {tally['kept']} already done, {tally['failed']} failed", file=sys.stderr)
    if args.report and tally.total() > tally["failed"]:
        single = len(args.audio) == 1 and not args.audio[0].is_dir()
        page = items[0].output(".html") if single else write_index(listed or plan_items(args.audio, args.out), args.out)
        print(f"Open {page}")
    return failed


def motifs_argument(parser: ArgumentParser) -> None:
    parser.add_argument("--motifs", type=comma_list, metavar="LIST", help="only these of a catalogue: Schwert,Fluch")


def model_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--model", type=Path, help="a model file, a run, a catalogue or `ring`; default: the demo's")
    motifs_argument(parser)
    parser.add_argument("--reference", type=Path, metavar="DIR", help="a corpus in which a catalogue finds the place")
    parser.add_argument("--threshold", type=float, metavar="T", help="one threshold in place of the model's own")
    parser.add_argument("--tuning", type=float, metavar="CENTS", help="from A = 440 Hz; default: estimated for a file")


def note_bundled_model(args: Namespace) -> None:
    if args.model is None and not args.reference:
        notice = "No --model given: the bundled one knows only the six motifs of the generated corpus."
        print(f"{notice} For Wagner's, pass --model ring.", file=sys.stderr)
