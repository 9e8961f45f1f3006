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
from leitmotif.detection.loading import load


def arguments(parser: ArgumentParser) -> None:
    batch_arguments(parser)
    model_arguments(parser)


def run(args: Namespace) -> int:
    note_bundled_model(args)
    if args.reference:
        from leitmotif.detection.guided_catalogue import GuidedCatalogue
        from leitmotif.detection.guided_job import guided_job

        items, outputs = planned_items(args), chosen_outputs(args, args.measures)
        model = load(args.model, threads=args.jobs or 0, motifs=args.motifs, reference=args.reference)
        assert isinstance(model, GuidedCatalogue)
        return run_job(
            args, items, guided_job(model, [item.audio for item in items], outputs, args.threshold, args.jobs)
        )
    motifs = args.motifs and tuple(args.motifs)
    detection = Detection(args.model, chosen_outputs(args, args.measures), args.threshold, args.tuning, motifs)
    return run_job(args, planned_items(args), detection.job(), args.jobs)
