"""An event with what the page tells of it."""

from dataclasses import dataclass

from leitmotif.core.events import Event
from leitmotif.core.motifs import MotifForm

LISTED = 0.5
"""The score from which a find is listed, unless the user gives a threshold."""


@dataclass(frozen=True, slots=True)
class Find:
    """An event, and how it differs from the notes or the recording that it was found by."""

    event: Event
    transposition: float | None = None
    """In semitones."""
    tempo: float | None = None
    """2 is twice as fast."""
    form: MotifForm | None = None
    notes: range | None = None
    """Those that it holds, if not all."""
