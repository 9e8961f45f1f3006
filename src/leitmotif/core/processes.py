"""Worker processes, for work that threads cannot share."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from leitmotif.core.errors import LeitmotifError


@contextmanager
def workers(count: int, advice: str, interruptible: bool = True) -> Iterator[Executor]:
    """Each imports the main program anew, so only commands may start them. `advice` is for when one is killed."""
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare, (interruptible,))
    try:
        yield pool
    except BrokenExecutor as error:
        raise LeitmotifError(f"a worker was killed (out of memory?); {advice}") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare(interruptible: bool) -> None:
    logging.basicConfig(format="warning: %(message)s")
    if not interruptible:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """The pool of a killed command would otherwise wait for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
