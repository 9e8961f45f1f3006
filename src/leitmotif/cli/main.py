"""The `leitmotif` command."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from leitmotif import __version__
from leitmotif.cli.arguments import Command, dispatch
from leitmotif.cli.shell import as_meant
from leitmotif.core.errors import TERMINATED, LeitmotifError, Terminated, describe, lacks_memory

# Each has the module of its name beside this one, which is imported only when it is called.
COMMANDS = {
    "app": Command("listen, mark, search, correct and share, in the browser"),
    "share": Command("write what the app holds as a page that needs no server"),
    "demo": Command("run the bundled model on a new generated performance"),
    "detect": Command("find motifs in recordings with a model"),
    "transfer": Command("carry labels over from a corpus, a performance or a score"),
    "find": Command("list where a theme sounds"),
    "listen": Command("name motifs as they sound"),
    "discover": Command("find motifs that nobody has labelled"),
    "melody": Command("classify, search, distil or transcribe melodies"),
    "singers": Command("say who sings when in a video"),
    "train": Command("train a model on a labelled corpus, or from themes"),
    "evaluate": Command("score a detector on a corpus"),
    "sweep": Command("test detectors under changes of tempo, key and sound"),
    "export": Command("write a run's best weights as a model file"),
    "doctor": Command("check that this machine can train"),
    "corpus": Command("check, summarise, convert, fill, mine, generate or download corpora"),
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
        return dispatch(parser, COMMANDS, as_meant(sys.argv[1:] if arguments is None else arguments)) or 0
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
