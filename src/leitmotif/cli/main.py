"""The `leitmotif` command."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from leitmotif import __version__
from leitmotif.cli import corpus, discover, find, listen, melody, recordings, research, singers, transfer
from leitmotif.cli.arguments import Command, dispatch
from leitmotif.core.errors import TERMINATED, LeitmotifError, Terminated, describe, lacks_memory

COMMANDS = {
    "demo": Command("run the bundled model on a new generated performance", recordings.demo_arguments, recordings.demo),
    "detect": Command("find motifs in recordings with a model", recordings.detect_arguments, recordings.detect),
    "transfer": Command(
        "carry labels over from a corpus, a performance or a score", transfer.arguments, transfer.transfer
    ),
    "find": Command("list where a theme sounds", find.arguments, find.find),
    "listen": Command("name motifs as they sound", listen.arguments, listen.listen),
    "discover": Command("find motifs that nobody has labelled", subcommands=discover.COMMANDS),
    "melody": Command("classify, search, distil or transcribe melodies", subcommands=melody.COMMANDS),
    "singers": Command("say who sings when in a video", singers.arguments, singers.singers),
    "train": Command("train a model on a labelled corpus, or from themes", research.train_arguments, research.train),
    "evaluate": Command("score a detector on a corpus", research.evaluate_arguments, research.evaluate),
    "sweep": Command("test detectors under changes of tempo, key and sound", research.sweep_arguments, research.sweep),
    "export": Command("write a run's best weights as a model file", research.export_arguments, research.export),
    "doctor": Command("check that this machine can train", research.doctor_arguments, research.doctor),
    "corpus": Command(
        "check, summarise, convert, fill, mine, generate or download corpora", subcommands=corpus.COMMANDS
    ),
}
INTERRUPTED = 130


class _Messages(logging.Handler):
    """Progress and warnings go to standard error, so that standard output holds only results."""

    def __init__(self) -> None:
        super().__init__()
        self.warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        """A file or a folder may be read several times, but a warning about it is given once."""
        if record.levelno < logging.WARNING:
            print(record.getMessage(), file=sys.stderr, flush=True)
        elif (message := record.getMessage()) not in self.warned:
            self.warned.add(message)
            print(f"warning: {message}", file=sys.stderr, flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "leitmotif", description="Find leitmotifs and other musical patterns in recordings."
    )
    parser.add_argument("--version", action="version", version=f"leitmotif {__version__}")
    log, messages = logging.getLogger("leitmotif"), _Messages()
    log.setLevel(logging.INFO)
    log.addHandler(messages)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        return dispatch(parser, COMMANDS, sys.argv[1:] if arguments is None else arguments) or 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        expected = isinstance(error, LeitmotifError | OSError) or lacks_memory(error)
        if os.environ.get("LEITMOTIF_DEBUG") or not expected:
            raise
        print(f"error: {describe(error)}", file=sys.stderr)
        return 1
    except Terminated:
        print("Terminated. The same command carries on from here.", file=sys.stderr)
        return TERMINATED
    except KeyboardInterrupt:
        print("Interrupted. The same command carries on from here.", file=sys.stderr)
        return INTERRUPTED
    finally:
        log.removeHandler(messages)
