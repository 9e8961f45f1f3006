"""The `export` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.cli.arguments import data_argument
from leitmotif.core.errors import file_error
from leitmotif.experiments.api import require_training
from leitmotif.io.files import write_bytes


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run folder, finished or not")
    parser.add_argument("settings", nargs="*", metavar="model=MODULE:CLASS", help="for a network of your own")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the model file, such as model.onnx")
    data_argument(parser, "the one that RUN records")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(args: Namespace) -> None:
    require_training()
    if args.out.is_dir() or (args.out.exists() and not args.overwrite):
        raise file_error(args.out, "is a folder; name a file" if args.out.is_dir() else "exists; pass --overwrite")
    from leitmotif.experiments import train as training

    write_bytes(args.out, training.export(args.run, args.data, args.settings))
    print(args.out)
