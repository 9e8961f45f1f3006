"""Commands that take KEY=VALUE settings, and `export`."""

import json
import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.cli.arguments import paths_and_settings
from leitmotif.core.errors import file_error, require

DEFAULT_RUN = Path("runs/default")


def _data_argument(parser: ArgumentParser, default: str = "the generated corpus") -> None:
    parser.add_argument("--data", type=Path, metavar="CORPUS", help=f"a folder, or mirdata:NAME; default: {default}")


def _print_config(settings: list[str]) -> None:
    import yaml

    from leitmotif.experiments.config import compose, groups
    from leitmotif.experiments.runs import with_model

    config = compose("train", with_model(settings))
    print(yaml.safe_dump(config, sort_keys=False, default_flow_style=False), end="")
    for group, options in groups().items():
        if group in config or group == "experiment":
            print(f"# {group}={'|'.join(options)}")


def train_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "settings", nargs="*", metavar="KEY=VALUE", help="model=lstm split=unseen trainer.max_minutes=30"
    )
    _data_argument(parser)
    parser.add_argument("--out", type=Path, default=DEFAULT_RUN, metavar="RUN", help="default: %(default)s")
    parser.add_argument("--themes", type=Path, metavar="DIR", help="learn from a MIDI or MusicXML file for each motif")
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


def train(args: Namespace) -> None:
    from leitmotif.experiments.config import own_configs

    with own_configs(args.config_dir):
        _train(args)


def _train(args: Namespace) -> None:
    from leitmotif.experiments import api
    from leitmotif.experiments.inputs import Inputs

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


def evaluate_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model, a run, a catalogue, a baseline, or module:factory")
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE", help="split=unseen part=val evaluation.tolerance=1")
    _data_argument(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="draw hits, misses and false alarms into DIR")


def evaluate(args: Namespace) -> None:
    from leitmotif.experiments import api
    from leitmotif.report.tables import score_table

    result = api.evaluate(args.model, args.data, args.settings, pictures=args.pictures)
    print(json.dumps(result, indent=2) if args.json else score_table(result))


def sweep_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "words", nargs="+", metavar="MODEL|KEY=VALUE", help="runs/a runs/b probes=paper probes.pitch=[1,5]"
    )
    _data_argument(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the table, plots and verdict")
    parser.add_argument("--overwrite", action="store_true", help="replace the results of another sweep in DIR")


def sweep(args: Namespace) -> None:
    from leitmotif.experiments import api
    from leitmotif.experiments.sweep import TABLE_FILE, VERDICT_FILE

    models, settings = paths_and_settings(args.words)
    api.sweep(models, args.data, args.out, settings, overwrite=args.overwrite)
    print(f"Wrote {args.out / TABLE_FILE} and its plots.")
    print((args.out / VERDICT_FILE).read_text(encoding="utf-8"), end="")


def export_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run folder, finished or not")
    parser.add_argument("settings", nargs="*", metavar="model=MODULE:CLASS", help="for a network of your own")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the model file, such as model.onnx")
    _data_argument(parser, "the one that RUN records")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def export(args: Namespace) -> None:
    from leitmotif.experiments.api import require_training
    from leitmotif.io.files import write_bytes

    require_training()
    if args.out.is_dir() or (args.out.exists() and not args.overwrite):
        raise file_error(args.out, "is a folder; name a file" if args.out.is_dir() else "exists; pass --overwrite")
    from leitmotif.experiments import train as training

    write_bytes(args.out, training.export(args.run, args.data, args.settings))
    print(args.out)


def doctor_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE", help="trainer.devices=2 trainer.precision=32-true")


def doctor(args: Namespace) -> int:
    from leitmotif.experiments import api

    api.require_training()
    from leitmotif.experiments.doctor import examine

    logging.getLogger("leitmotif").setLevel(logging.WARNING)
    failures = 0
    for finding in examine(args.settings):
        print(f"{'ok' if finding.well else 'FAILED':7}{finding.text}", flush=True)
        failures += not finding.well
    return int(failures > 0)
