"""The `evaluate` command."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.cli.arguments import data_argument
from leitmotif.experiments import api
from leitmotif.report.tables import score_table


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model, a run, a catalogue, a baseline, or module:factory")
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE", help="split=unseen part=val evaluation.tolerance=1")
    data_argument(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="draw hits, misses and false alarms into DIR")


def run(args: Namespace) -> None:
    if args.data is None:
        print("No --data given, so this is the score on the generated corpus.", file=sys.stderr)
    result = api.evaluate(args.model, args.data, args.settings, pictures=args.pictures)
    print(json.dumps(result, indent=2) if args.json else score_table(result))
