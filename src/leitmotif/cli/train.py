"""The `train` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import yaml

from leitmotif.cli.arguments import data_argument, paths_and_settings
from leitmotif.core.errors import require
from leitmotif.experiments import api
from leitmotif.experiments.config import compose, groups, own_configs
from leitmotif.experiments.inputs import Inputs

DEFAULT_RUN = Path("runs/default")


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "settings", nargs="*", metavar="KEY=VALUE", help="model=lstm split=unseen trainer.max_minutes=30"
    )
    data_argument(parser)
    parser.add_argument("--out", type=Path, default=DEFAULT_RUN, metavar="RUN", help="default: %(default)s")
    parser.add_argument("--themes", type=Path, metavar="DIR", help="learn from a score for each motif, or a catalogue")
    parser.add_argument(
        "--audio", nargs="+", action="extend", default=[], help="unlabelled audio for --themes: files or folders"
    )
    parser.add_argument("--init", type=Path, metavar="MODEL", help="fine-tune this model; the labels may be new")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--resume", action="store_true", help="carry on with the data and settings that RUN records")
    start.add_argument("--overwrite", action="store_true", help="discard what RUN holds and start again")
    parser.add_argument("-m", "--multirun", action="store_true", help="a run for each combination, as in seed=1,2,3")
    parser.add_argument("--config-dir", type=Path, metavar="DIR", help="your own config groups, laid out like conf/")
    parser.add_argument("--show-config", action="store_true", help="print every setting and stop")


def run(args: Namespace) -> None:
    with own_configs(args.config_dir):
        _train(args)


def _train(args: Namespace) -> None:
    audio, trailing = paths_and_settings(args.audio)
    settings = [*args.settings, *trailing]
    api.require_training()
    if args.show_config:
        return _print_config(settings)
    inputs = Inputs(args.data, args.themes, tuple(map(Path, audio)), args.init)
    if args.multirun:
        from leitmotif.experiments.multirun import multirun

        require(not args.resume, "to carry on a multirun, repeat its command without --resume")
        return print("\n".join(map(str, multirun(inputs, args.out, settings, args.overwrite))))
    if args.resume:
        from leitmotif.experiments.runs import resumed_arguments

        inputs, settings = resumed_arguments(args.out, inputs, settings)
    print(api.train(out=args.out, settings=settings, overwrite=args.overwrite, **vars(inputs)))


def _print_config(settings: list[str]) -> None:
    from leitmotif.experiments.growth import grown
    from leitmotif.experiments.runs import with_model

    config = grown(compose("train", with_model(settings)), settings)
    print(yaml.safe_dump(config, sort_keys=False, default_flow_style=False), end="")
    for group, options in groups().items():
        if group in config or group == "experiment":
            print(f"# {group}={'|'.join(options)}")
