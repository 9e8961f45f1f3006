"""What a listener said of earlier matches. A right one becomes an example, and a wrong one counts against its like."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leitmotif.core.errors import file_error, listing
from leitmotif.core.note_maps import RATE
from leitmotif.features.cache import FrameCache
from leitmotif.io.files import composed
from leitmotif.io.text import Row, find_table, read_text
from leitmotif.search.clip import clip_pattern
from leitmotif.search.collection import Prepared
from leitmotif.search.encoders import EncodedMaps
from leitmotif.search.pattern import MIN_NOTES, MOST_SECONDS
from leitmotif.search.resemblance import sketches

log = logging.getLogger(__name__)

COLUMNS = ("Query", "Recording", "StartSec", "EndSec", "Right")
ANSWERS = {"yes": True, "y": True, "1": True, "true": True, "no": False, "n": False, "0": False, "false": False}


class Verdict(NamedTuple):
    query: str
    recording: Path
    start: float
    end: float
    right: bool


def read_review(path: Path, queries: Sequence[str]) -> list[Verdict]:
    """A ranking with one more column. Rows in which that is empty say nothing."""
    rows = find_table(path, read_text(path), {name: (name.lower(),) for name in COLUMNS})
    if rows is None:
        raise file_error(path, f"expected the columns {';'.join(COLUMNS)}: a ranking, with yes or no under Right")
    verdicts = [_verdict(row) for row in rows if row.text("Right")]
    if not (known := [verdict for verdict in verdicts if verdict.query in queries]):
        raise file_error(path, f"no row has yes or no under Right, and as its Query one of {listing(queries)}")
    return known


def _verdict(row: Row) -> Verdict:
    if (right := ANSWERS.get(row.text("Right").lower())) is None:
        raise row.error(f"Right is '{row.text('Right')[:40]}'; write yes or no, or leave it empty")
    start, end, named = row.number("StartSec"), row.number("EndSec"), Path(row.text("Recording"))
    if not 0 <= start < end:
        raise row.error(f"a match cannot run from {start:g} to {end:g} s")
    if not (places := [own for own in (named, row.path.parent / named) if own.is_file()]):
        raise row.error(f"the recording '{named}' is not there; search from the same folder as before")
    return Verdict(composed(row.text("Query")), places[0], start, end, right)


def reviewed(prepared: Prepared, verdicts: Sequence[Verdict], index: FrameCache) -> Prepared:
    forms = {name: list(own) for name, own in prepared.forms.items()}
    rejected: dict[str, list[np.ndarray]] = {}
    for query, recording, start, end, right in verdicts:
        heard = EncodedMaps.of_rows(index.get(recording).open())
        if start * RATE >= len(heard.maps):
            raise file_error(recording, f"ends before the reviewed match at {start:g} s")
        if not right:
            rejected.setdefault(query, []).append(sketches(heard.rows, np.array([start]), np.array([end])))
        elif pattern := clip_pattern(
            heard.maps[round(start * RATE) : round(min(end, start + MOST_SECONDS) * RATE) + 1]
        ):
            forms[query].append(pattern)
        else:
            log.warning("%s: fewer than %d notes are heard at %g s, so that is no example", recording, MIN_NOTES, start)
    for query, drawn in rejected.items():
        forms[query] = [replace(pattern, rejected=np.concatenate(drawn)) for pattern in forms[query]]
    return replace(prepared, forms=forms)
