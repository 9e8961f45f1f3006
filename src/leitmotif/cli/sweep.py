"""The `sweep` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.cli.arguments import data_argument, paths_and_settings
from leitmotif.experiments import api
from leitmotif.report.sweep_plots import TABLE_FILE, VERDICT_FILE


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "words", nargs="+", metavar="MODEL|KEY=VALUE", help="runs/a runs/b probes=paper probes.pitch=[1,5]"
    )
    data_argument(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the table, plots and verdict")
    parser.add_argument("--overwrite", action="store_true", help="replace the results of another sweep in DIR")


def run(args: Namespace) -> None:
    models, settings = paths_and_settings(args.words)
    api.sweep(models, args.data, args.out, settings, overwrite=args.overwrite)
    print(f"Wrote {args.out / TABLE_FILE} and its plots.")
    print((args.out / VERDICT_FILE).read_text(encoding="utf-8"), end="")
