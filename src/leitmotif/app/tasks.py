"""Long work in the background, with progress and a way to stop."""

import logging
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from leitmotif.core.errors import LeitmotifError, describe, lacks_memory

log = logging.getLogger(__name__)


class Stopped(Exception):
    """Ends work that somebody has asked to stop."""


def explained(error: Exception) -> str:
    """For the page. What nobody foresaw goes to the terminal too."""
    if isinstance(error, LeitmotifError | OSError) or lacks_memory(error):
        return describe(error)
    if os.environ.get("LEITMOTIF_DEBUG"):
        threading.excepthook(threading.ExceptHookArgs((type(error), error, error.__traceback__, None)))
    log.warning("unexpected %r; LEITMOTIF_DEBUG=1 shows where", error)
    return f"Something unexpected went wrong ({type(error).__name__}: {error})"


@dataclass
class Task:
    state: str = "running"
    """Or done, stopped or failed."""
    text: str = ""
    share: float | None = None
    """Of the work that is done, if that is known."""
    faults: list[str] = field(default_factory=list)
    """What it went on past."""
    stopping: threading.Event = field(default_factory=threading.Event)
    thread: threading.Thread | None = None

    def report(self, text: str, share: float | None = None) -> None:
        """This is also where the work is stopped."""
        if self.stopping.is_set():
            raise Stopped
        self.text, self.share = text, share

    def start(self, work: Callable[["Task"], str]) -> "Task":
        """The work returns what to say when it is done."""

        def run() -> None:
            try:
                self.text, self.state = work(self), "done"
            except Exception as error:
                self.text, self.state = ("", "stopped") if self.stopping.is_set() else (explained(error), "failed")

        self.thread = threading.Thread(target=run, daemon=True)
        self.thread.start()
        return self

    def status(self) -> dict[str, Any]:
        state = "stopping" if self.state == "running" and self.stopping.is_set() else self.state
        return {"state": state, "text": self.text, "share": self.share}
