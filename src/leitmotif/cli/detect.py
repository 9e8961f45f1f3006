"""The `detect` command."""

from argparse import ArgumentParser, Namespace

from leitmotif.cli.batches import (
    batch_arguments,
    chosen_outputs,
    model_arguments,
    note_bundled_model,
    planned_items,
    run_job,
)
from leitmotif.detection.job import Detection


def arguments(parser: ArgumentParser) -> None:
    batch_arguments(parser)
    model_arguments(parser)


def run(args: Namespace) -> int:
    note_bundled_model(args)
    motifs = args.motifs and tuple(args.motifs)
    detection = Detection(args.model, chosen_outputs(args, args.measures), args.threshold, args.tuning, motifs)
    return run_job(args, planned_items(args), detection.job(), args.jobs)
