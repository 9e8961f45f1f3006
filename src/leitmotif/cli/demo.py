"""The `demo` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.detection.demo import run_demo


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("leitmotif-demo"), metavar="DIR", help="default: %(default)s")


def run(args: Namespace) -> None:
    result = run_demo(args.out)
    print(f"Found {result.events} events in a generated performance that the model has not heard: F {result.f:.2f}")
    for path, content in result.files.items():
        print(f"  {path}: {content}")
