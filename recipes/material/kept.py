"""Slow steps are kept in the working folder, so that a stopped recipe carries on."""

import pickle
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from leitmotif.io.files import atomic_file, value_digest

T = TypeVar("T")


def kept(work: Path, identity: object, items: Iterable[T]) -> list[T]:
    if not (stored := work / "kept" / f"{value_digest(identity)[:12]}.pickle").exists():
        with atomic_file(stored) as file:
            pickle.dump(list(items), file)
    return pickle.loads(stored.read_bytes())
