"""The `transfer` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.cli.batches import batch_arguments, chosen_outputs, planned_items, run_job
from leitmotif.core.errors import file_error, require
from leitmotif.search.collection import default_threads
from leitmotif.transfer.job import Transfer
from leitmotif.transfer.reference import References


def arguments(parser: ArgumentParser) -> None:
    batch_arguments(parser, measures=False)
    sources = "a corpus folder; or one recording, score or note table"
    parser.add_argument("--reference", type=Path, required=True, metavar="PATH", help=sources)
    parser.add_argument("--performance", metavar="NAME", help="of a corpus; default: the fullest of each work")
    parser.add_argument("--labels", type=Path, metavar="FILE", help="of one file, in seconds or measures")
    parser.add_argument("--measures", type=Path, metavar="FILE", help="its measure times; gives DIR/x.measures.csv")
    parser.add_argument("--unfold", action="store_true", help="play out a score's repeats, endings and da capos")


def run(args: Namespace) -> int:
    items, outputs, threads = planned_items(args), chosen_outputs(args), args.jobs or default_threads()
    if args.reference.is_dir():
        require(not (args.labels or args.measures), "a corpus brings its own labels: leave out --labels and --measures")
        require(not args.unfold, "--unfold plays out the repeats of a score, but the reference is a corpus")
        references = References.from_corpus(args.reference, args.performance, threads)
    elif not args.reference.exists():
        raise file_error(args.reference, "No such file or directory")
    else:
        require(bool(args.labels), f"{args.reference} is one file, so its labels are needed: --labels FILE")
        require(not args.performance, "--performance chooses within a corpus, but the reference is one file")
        references = References.from_file(args.reference, args.labels, args.measures, threads, args.unfold)
    placed = Transfer(references, [item.audio for item in items], threads)
    for path in (others := placed.other_music):
        print(f"{path}: other music, which {args.reference} does not hold; left out")
    return run_job(args, [item for item in items if item.audio not in others], placed.job(outputs))
