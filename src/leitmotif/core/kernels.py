"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered, which lets them run in vector registers; infinity keeps its meaning.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Machine code that releases the GIL, kept on disk where a folder can be written."""
    try:
        kernel: Callable[P, R] = numba.njit(function, cache=True, **OPTIONS)
    except RuntimeError:
        kernel = numba.njit(function, **OPTIONS)
    return kernel
