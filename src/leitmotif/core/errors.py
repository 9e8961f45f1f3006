"""Errors that a user can act on. The command line prints them without a traceback."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec


class LeitmotifError(Exception):
    """Bad input or settings; the message names the cause."""


TERMINATED = 143
OUT_OF_MEMORY = re.compile(
    "out of memory|bad_alloc|(cannot|can't|failed to|unable to) (allocate|map segment|start new thread)", re.IGNORECASE
)


class Terminated(SystemExit):
    """SIGTERM ended a training run, which can carry on."""

    def __init__(self) -> None:
        super().__init__(TERMINATED)


def file_error(path: object, cause: str, line: int | None = None) -> LeitmotifError:
    place = f"{path}, line {line}" if line else str(path)
    return LeitmotifError(f"{place}: {cause}")


def require(condition: bool, message: str) -> None:
    if not condition:
        raise LeitmotifError(message)


def require_threshold(threshold: float | None) -> None:
    valid = threshold is None or (not isinstance(threshold, str) and 0 < threshold <= 1)
    require(valid, "the threshold must be above 0 and at most 1")


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    missing = [module for module in modules if find_spec(module) is None]
    require(
        not missing,
        f'{purpose} needs {", ".join(missing)}. Install with: pip install "leitmotif-detection[{extra}]"',
    )


def unknown(kind: str, name: str, choices: Iterable[str], limit: int = 20) -> LeitmotifError:
    choices = list(choices)
    close = get_close_matches(name, choices, n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"choose from {listing(choices, limit)}"
    return LeitmotifError(f"unknown {kind} '{name}'; {hint}")


def listing(items: Iterable[object], limit: int = 8) -> str:
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def lacks_memory(error: BaseException) -> bool:
    """Libraries report it in their own ways, also while they are loaded or start a thread."""
    cause = error.__cause__ or error.__context__
    said = not isinstance(error, LeitmotifError) and OUT_OF_MEMORY.search(str(error))
    return bool(isinstance(error, MemoryError) or said or (cause and lacks_memory(cause)))


def describe(error: Exception) -> str:
    """One line for a user, with the file's name where the system gave it."""
    if lacks_memory(error):
        return "out of memory; use fewer --jobs, shorter recordings or, in training, a smaller optim.batch_size"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
