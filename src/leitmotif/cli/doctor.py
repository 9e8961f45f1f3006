"""The `doctor` command."""

import logging
from argparse import ArgumentParser, Namespace

from leitmotif.experiments import api


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE", help="trainer.devices=2 trainer.precision=32-true")


def run(args: Namespace) -> int:
    api.require_training()
    from leitmotif.experiments.doctor import examine

    logging.getLogger("leitmotif").setLevel(logging.WARNING)
    failures = 0
    for finding in examine(args.settings):
        print(f"{'ok' if finding.well else 'FAILED':7}{finding.text}", flush=True)
        failures += not finding.well
    return int(failures > 0)
