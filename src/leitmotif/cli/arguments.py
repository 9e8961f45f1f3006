"""Parsing that the commands share."""

import argparse
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from leitmotif.core.threads import DEVICE_VARIABLE, DEVICES

LABEL_FORMATS = "xlsx, audacity, sonic-visualiser, raven, jams, reaper, dcase, elan, webvtt"
SETTING = re.compile(r"[+~]*[A-Za-z_][\w./@-]*=")


class Command(NamedTuple):
    summary: str
    arguments: Callable[[argparse.ArgumentParser], None] | None = None
    run: Callable[[argparse.Namespace], int | None] | None = None


def dispatch(parser: argparse.ArgumentParser, commands: Mapping[str, Command], words: Sequence[str]) -> int | None:
    """argparse's own subcommands cannot mix options with lists of files or settings, so each parses for itself."""
    choices = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, command in commands.items():
        choices.add_parser(name, help=command.summary, add_help=False)
    name = parser.parse_args(words[:1]).command
    if name is None:
        parser.print_help()
        return 2
    command = commands[name]
    description = f"{command.summary[0].upper()}{command.summary[1:]}."
    own = argparse.ArgumentParser(f"{parser.prog} {name}", description=description, allow_abbrev=False)
    if not command.run:
        module = import_module(f"leitmotif.cli.{name}")
        if subcommands := getattr(module, "COMMANDS", None):
            return dispatch(own, subcommands, words[1:])
        command = Command(command.summary, module.arguments, module.run)
    assert command.arguments and command.run
    command.arguments(own)
    args = own.parse_intermixed_args(words[1:])
    with _device(getattr(args, "device", None)):
        return command.run(args)


@contextmanager
def _device(name: str | None) -> Iterator[None]:
    """It goes through the environment, so that workers have it too."""
    before = os.environ.get(DEVICE_VARIABLE)
    os.environ.update({DEVICE_VARIABLE: name} if name else {})
    try:
        yield
    finally:
        os.environ.pop(DEVICE_VARIABLE, None)
        os.environ.update({DEVICE_VARIABLE: before} if before else {})


def device_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", choices=DEVICES, help="where networks run; default: a GPU if one can be used")


def paths_and_settings(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """`runs/seed=1` is a path if it exists or is named like one; any other KEY=VALUE is a setting."""

    def is_setting(word: str) -> bool:
        named_like_path = word.endswith(".onnx") or ("/" in word.partition("=")[0] and not word.startswith("hydra/"))
        return bool(SETTING.match(word)) and not named_like_path and not Path(word).exists()

    return [word for word in words if not is_setting(word)], [word for word in words if is_setting(word)]


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults hold for the rest."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def comma_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def data_argument(parser: argparse.ArgumentParser, default: str = "the generated corpus") -> None:
    parser.add_argument("--data", type=Path, metavar="CORPUS", help=f"a folder, or mirdata:NAME; default: {default}")


def part_argument(parser: argparse.ArgumentParser) -> None:
    choices = "a number or a name, several as 1,3, or `top` for the highest notes"
    parser.add_argument("--part", metavar="PART", help=f"the melody of a score: {choices}; default: the most tuneful")
