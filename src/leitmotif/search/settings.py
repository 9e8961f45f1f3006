"""The hand-set numbers of `find` and of catalogues. The benchmark `search_constants` moves each."""

from typing import NamedTuple


class Support(NamedTuple):
    """How matches of one theme lend each other support."""

    near_seconds: float = 20.0
    same_tempo: float = 1.27
    """Neighbours start this close, and differ in tempo by less than this factor."""
    least_logit: float = -2.0
    most_logit: float = 5.0
    """A neighbour counts for no less and no more than this."""
    expansion_seconds: float = 5.0
    """Of the sure matches this close together, only the best serves as a clip."""


class Relatives(NamedTuple):
    """When two motifs of a catalogue claim one statement."""

    whole_odds: float = 12.0
    """A likely motif stands for a shorter one that it holds, unless that has this many times its odds."""
    least_overlap: float = 0.5
    """As a share of the shorter match."""
    same_notes: float = 0.75
    """Unrelated motifs are one statement if their lines agree for this share of it."""


class Clip(NamedTuple):
    """Tracing the line of a clip. Levels are square roots of probabilities."""

    leading: float = 0.7
    """The weight of the leading layer against the sounding one."""
    audible_level: float = 0.125**0.5
    onset_level: float = 0.85 * 0.5**0.5
    change_cost: float = 0.45
    leap_cost: float = 0.025
    """For each semitone."""


class Tracing(NamedTuple):
    """Tracing a line through the notes of a score. Evidence is in nats."""

    widest_stretch: float = 3.0
    jitter_seconds: float = 0.05
    jitter_share: float = 0.25
    """The spread of a note's start: tables round their times, and performers bend the rhythm."""
    density_seconds: float = 5.0
    usual_range: float = 40.0
    """Chance is the rate of that pitch within this reach, plus that of all notes spread over so many pitches."""
    joined: float = 1.3
    parted: float = -1.5
    """In one voice a note ends where the next begins."""
    missing: float = -3.0
    altered: float = -2.5
    """An altered note is a semitone off, as in the other mode."""
    hopeless: float = -5.0
    least_evidence: float = 2.0


SUPPORT = Support()
RELATIVES = Relatives()
CLIP = Clip()
TRACING = Tracing()
