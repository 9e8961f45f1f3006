"""Commands that turn recordings into results."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from leitmotif.cli.arguments import comma_list, positive

if TYPE_CHECKING:
    from leitmotif.inference.batch import Job


def demo_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("leitmotif-demo"), metavar="DIR", help="default: %(default)s")


def demo(args: Namespace) -> None:
    from leitmotif.experiments.demo import run_demo

    result = run_demo(args.out)
    print(f"Found {result.events} events in a generated performance that the model has not heard: F {result.f:.2f}")
    for path, content in result.files.items():
        print(f"  {path}: {content}")


def batch_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("audio", type=Path, nargs="+", metavar="AUDIO", help="audio files, or folders of them")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="x.mp3 gives DIR/x.csv")
    parser.add_argument(
        "--format", type=comma_list, default=["csv"], metavar="LIST", help="csv (default), audacity, png"
    )
    parser.add_argument("--jobs", type=positive, default=1, metavar="N", help="files to work on at once")
    parser.add_argument("--shard", default="0/1", metavar="I/N", help="do every Nth file from the Ith, counted from 0")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results (never edited ones)")


def run_job(args: Namespace, job: "Job") -> int:
    from leitmotif.inference.batch import plan_items, run_batch, shard

    tally: Counter[str] = Counter()
    for outcome in run_batch(shard(plan_items(args.audio, args.out), args.shard), job, args.overwrite, args.jobs):
        tally[outcome.status] += 1
        if outcome.status == "failed":
            print(f"error: {outcome.message}", file=sys.stderr, flush=True)
        else:
            print(f"{outcome.item.output(job.suffixes[0])}: {outcome.message}", flush=True)
    if tally.total() != 1:
        print(f"{tally['done']} done, {tally['kept']} already done, {tally['failed']} failed", file=sys.stderr)
    return int(tally["failed"] > 0)


def detect_arguments(parser: ArgumentParser) -> None:
    batch_arguments(parser)
    parser.add_argument("--model", type=Path, help="a model file or a run folder; default: the demo's model")
    parser.add_argument("--threshold", type=float, metavar="T", help="one threshold in place of the model's own")


def detect(args: Namespace) -> int:
    from leitmotif.experiments.detect import detection_job

    if args.model is None:
        print("No --model given: the bundled one knows only the six motifs of the generated corpus.", file=sys.stderr)
    return run_job(args, detection_job(args.model, args.format, args.threshold))
