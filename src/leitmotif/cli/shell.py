"""What a Unix shell does to a command's words, and the Windows prompt leaves to the program."""

import glob
import os
import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from leitmotif.io.files import is_hidden, natural_order

QUOTE = "'"


def as_meant(words: Sequence[str]) -> list[str]:
    return [match for word in _unquoted(words) for match in _expanded(word)]


def quoted(word: str) -> str:
    """For advice that is to be typed into any shell."""
    if re.fullmatch(r"[\w./:@+-]+", word):
        return word
    return shlex.quote(word) if os.name != "nt" and re.search(r'["$`\\!]', word) else f'"{word}"'


def _unquoted(words: Sequence[str]) -> Iterator[str]:
    """cmd.exe splits `'G4 Eb4'` at the space and keeps the quotes. A file such as `'Tis.mp3` stays as it is."""
    place = 0
    while place < len(words):
        word, end = words[place], place
        if word.startswith(QUOTE) and not os.path.lexists(word):
            closing = (n for n in range(place, len(words)) if words[n][n == place :].endswith(QUOTE))
            if (last := next(closing, None)) is not None:
                word, end = " ".join(words[place : last + 1])[1:-1], last
        yield word
        place = end + 1


def _expanded(word: str) -> list[str]:
    """Only `*` and `?` are wildcards, since brackets are common in titles. A pattern that matches nothing stays."""
    if not re.search(r"[*?]", word) or word.startswith("-") or os.path.lexists(word):
        return [word]
    matches = map(Path, glob.glob(word.replace("[", "[[]"), include_hidden=True))  # noqa: PTH207 (it may be absolute)
    named = set(Path(word).parts)
    visible = [path for path in matches if not any(is_hidden(part) and part not in named for part in path.parts)]
    return [str(path) for path in sorted(visible, key=natural_order)] or [word]
