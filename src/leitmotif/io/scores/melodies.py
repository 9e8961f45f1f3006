"""Pitch tracks, note lists and the Meertens Tune Collections' JSON lines."""

import gzip
import json
import logging
import re
import zlib
from dataclasses import dataclass
from itertools import product
from operator import contains
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Bools, Floats, Ints
from leitmotif.core.errors import file_error, listing
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.core.pitch import PitchTrack, to_midi
from leitmotif.io.sheets import by_recording
from leitmotif.io.text import Row, as_number, find_table, format_table, heading, is_number, read_text, with_units

log = logging.getLogger(__name__)

MAX_SECONDS, MIN_HOP, MAX_HERTZ = 24 * 3600, 0.001, 20_000
MAX_COLLECTION_BYTES = 1 << 30
WHOLE_NOTE_SECONDS = 2.0
UNVOICED = ("", "nan", "na", "n/a", "none", "--undefined--")
STARTS = ("startsec", "start", "onset", "startmeasure", "starttime", "onsettime", "ontime", "noteon", "begin", "beginn")
ENDS = ("endsec", "end", "offset", "endmeasure", "endtime", "offsettime", "offtime", "noteoff", "ende")
TIME_UNITS = {("", "s", "sec", "seconds"): 1.0, ("ms", "msec", "milliseconds"): 0.001}
LENGTHS = ("duration", "dur", "length", "dauer")
TIMES = ("time", "times", "timestamp", "seconds", "timesec")
KEYS = ("midi", "midipitch", "pitchmidi", "midinote", "midinotenumber", "notenumber")
VAGUE_KEYS = ("note", "key")
"""These may also number the rows."""
HERTZ = ("frequency", "hz", "f0", "f0hz", "pitchhz", "frequencyhz", "freq", "freqhz", "frequenz")
OTHER_UNITS = re.compile(
    r"midi|cent|semi|note|frame(?! ?time)|sample|beat|tick|khz|(?<![a-z])(ms|msec|st|mel)(?![a-z])|milli"
)
CONFIDENCE = re.compile(r"(pitch|f0|is)?(conf(idence)?|voic(ed|ing)(flag|prob(ability|s)?)?|periodicity|probability)")
FLAGS = {"true": 1, "yes": 1, "1": 1, "1.0": 1, "false": 0, "no": 0, "0": 0, "0.0": 0, "nan": 0}
LEAST_CONFIDENCE, LONGEST_HOP = 0.3, 0.05
LOWEST_VOICE_HERTZ, LONGEST_USUAL_NOTE = 80, 40
AMBIGUOUS = "the column `pitch` may hold Hz or MIDI notes; call it `frequency` or `midi`"
PITCH_COLUMNS = {"Time": TIMES, "Hertz": (*HERTZ, "pitch")}


@dataclass(frozen=True, eq=False)
class Tune:
    name: str
    notes: Notes
    family: str | None = None
    phrases: Ints | None = None
    """The phrase that each note belongs to, where that is known."""
    contour: PitchTrack | None = None


def read_melody_table(path: Path) -> PitchTrack | Notes:
    """Headed tables, or plain numbers: (seconds, Hz), (onset, Hz, duration), or JKUPDD's five columns."""
    text = read_text(path)
    if notes := _headed_notes(path, text):
        return notes
    headed = find_table(path, text, PITCH_COLUMNS)
    rows = headed or _plain_rows(path, text)
    if len(rows) < 2:
        raise file_error(path, "expected two or more rows of (seconds, Hz) or (onset, Hz, duration)")
    if headed or len(rows[0].cells) == 2:
        track = _pitch_track(path, rows)
        if headed and np.nanmax(track.hertz, initial=0) < 128 and not find_table(path, text, {"Hertz": HERTZ}):
            _doubt_low_pitch(path, track.hertz[track.hertz > 0])
        return track
    table = np.array([[row.number(column) for column in row.cells] for row in rows])
    hop = np.median(steps := np.diff(table[:, 0]))
    if table.shape[1] in (3, 4) and 0 < hop < LONGEST_HOP and np.mean(np.abs(steps - hop) < 0.002) > 0.5:
        raise file_error(
            path, "its rows are frames, but its third column is unclear; add a header: time,frequency,confidence"
        )
    whole = (table == table.round()).all(axis=0)
    if table.shape[1] == 3 and table[:, 2].min() > LONGEST_USUAL_NOTE and table[:, 2].max() > 127:  # as MIREX has it
        return _notes(path, np.column_stack([table[:, :2], to_midi(table[:, 2])]))
    if table.shape[1] == 3 and whole[1] and not whole[2] and 20 < np.median(table[:, 1]) < LOWEST_VOICE_HERTZ:
        raise file_error(path, "its second column seems to hold MIDI notes; add a header such as onset,midi,duration")
    # Start, end and MIDI pitch would read as notes that last a minute each.
    # Tony adds each note's level.
    tony = table.shape[1] == 4 and table[:, 3].max() <= 1 and (table[:-1, 2] < steps + LONGEST_HOP).all()
    if (table.shape[1] == 3 or tony) and (table[:, 1] > 0).all() and not (whole[2] and table[:, 2].min() > 20):
        return _notes(path, np.column_stack([table[:, 0], table[:, 0] + table[:, 2], to_midi(table[:, 1])]))
    if table.shape[1] == 5 and whole[1] and not (whole[3] and table[:, 3].min() > 20):
        return _notes(path, np.column_stack([table[:, 0], table[:, 0] + table[:, 3], table[:, 1]]))
    raise file_error(path, "its columns are unclear; add a header: time,frequency or StartSec,EndSec,Pitch")


def _headed_notes(path: Path, text: str) -> Notes | None:
    """A start, an end or a length, and a MIDI pitch or a frequency. Times are seconds, unless they say `ms`."""
    for unit, ends, pitches in product(TIME_UNITS, (ENDS, LENGTHS), (KEYS, ("pitch",), HERTZ, VAGUE_KEYS, ("value",))):
        columns = {"StartSec": with_units(STARTS + TIMES, unit), "End": with_units(ends, unit), "Pitch": pitches}
        if rows := find_table(path, text, columns):
            if len(names := dict.fromkeys(row.text("Group") for row in by_recording(rows, surely=True))) > 1:
                raise file_error(path, f"holds the notes of {listing(names)}; save each in a file of its own")
            start, end, pitch = np.array([[row.number(key) for key in columns] for row in rows]).T
            times = np.column_stack([start, end + start * (ends is LENGTHS)]) * TIME_UNITS[unit]
            vague = pitches in (("pitch",), ("value",))
            if np.median(np.diff(times)) > LONGEST_USUAL_NOTE:
                raise file_error(path, "its times seem to be ticks, samples or milliseconds; give seconds")
            ours = ends is ENDS and heading(text.partition("\n")[0]).startswith(("startsec", "startmeasure"))
            hertz = pitches is HERTZ or (vague and not ours and _is_hertz(path, pitch, ends is LENGTHS))
            return _notes(path, np.column_stack([times, to_midi(pitch) if hertz else pitch]))
    return None


def _is_hertz(path: Path, pitch: Floats, beside_duration: bool) -> bool:
    """Singers' annotations call a frequency "pitch", mostly beside a duration."""
    if pitch.min() <= 0 or (pitch.max() <= 127 and (pitch == pitch.round()).all()):
        return False
    if pitch.max() > 127 or np.abs(to_midi(pitch) - to_midi(pitch).round()).max() < 0.003:
        return True
    if beside_duration:
        raise file_error(path, AMBIGUOUS)
    log.warning("%s: %s. It is taken as MIDI notes", path, AMBIGUOUS)
    return False


def _doubt_low_pitch(path: Path, sung: Floats) -> None:
    if len(sung) and np.median(sung) < LOWEST_VOICE_HERTZ:
        raise file_error(path, "the column `pitch` seems to hold MIDI notes; give Hz, and call the column `frequency`")
    if len(sung):
        log.warning("%s: the column `pitch` is taken as Hz, though its values could be MIDI notes", path)


def _unsung(rows: list[Row]) -> Bools:
    """Trackers such as CREPE guess a frequency in silence too. A tracker's own verdict wins over its confidence."""
    titles = sorted(filter(CONFIDENCE.fullmatch, {title for row in rows for title in row.others}))
    columns = [[row.others.get(title, "").lower().removesuffix("%") for row in rows] for title in titles]
    cells = min(columns, key=lambda own: not {*own} <= FLAGS.keys(), default=[""] * len(rows))
    values = np.array([FLAGS.get(cell, as_number(cell)) for cell in cells])
    return np.asarray(values < LEAST_CONFIDENCE * (100 if (values > 10).any() else 1))


def format_pitch(track: PitchTrack) -> str:
    return format_table(
        ["time", "frequency"],
        [(round(i / track.rate, 5), round(f, 2)) for i, f in enumerate(track.hertz.tolist())],
        ",",
    )


def format_notes(notes: Notes) -> str:
    return format_table(
        ["StartSec", "EndSec", "Pitch"], np.column_stack([notes.starts, notes.ends, notes.pitches]).round(3).tolist()
    )


def melody_name(path: Path) -> str:
    """`x` for `x.wav`, and for the `x.mid`, `x.pitch.csv` and `x.notes.csv` that are made from it."""
    return re.sub(r"(?<=.)\.(pitch|notes)$", "", path.stem)


def is_collection(path: Path) -> bool:
    return path.name.lower().endswith((".jsonl", ".jsonl.gz"))


def read_collection(path: Path) -> list[Tune]:
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            content = file.read(MAX_COLLECTION_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise file_error(path, getattr(error, "strerror", None) or str(error)) from error
    if len(content) > MAX_COLLECTION_BYTES:
        raise file_error(path, f"larger than the limit of {MAX_COLLECTION_BYTES >> 30} GB for a collection")
    tunes = []
    for number, line in enumerate(content.splitlines(), start=1):
        try:
            tunes += [_tune(path, json.loads(line), number)] if line.strip() else []
        except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
            raise file_error(path, f"not a melody with features.midipitch and duration ({error!r})", number) from error
    return tunes


def _tune(path: Path, entry: dict[str, dict[str, list[float]]], number: int) -> Tune:
    features = entry["features"]
    pitches, lengths = np.array([features["midipitch"], features["duration"]], dtype=float)
    lengths = WHOLE_NOTE_SECONDS * np.asarray_chkfinite(lengths)
    starts = lengths.cumsum() - lengths
    if (
        len(ticks := np.array(features.get("onsettick", ()), dtype=float)) == len(starts) > 1
        and np.diff(ticks).min() > 0
    ):
        starts = (ticks - ticks[0]) * np.median(lengths[:-1] / np.diff(ticks))  # keeps the rests
    phrases = np.array(features["phrase_ix"], dtype=int) if "phrase_ix" in features else None
    family = str(entry.get("tunefamily") or "") or None
    return Tune(
        str(entry.get("id", number)),
        _notes(path, np.column_stack([starts, starts + lengths, pitches])),
        family,
        phrases,
    )


def _plain_rows(path: Path, text: str) -> list[Row]:
    lines = [
        (n, line.strip())
        for n, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t;,") and line.lstrip()[0] != "#"
    ]
    separator = next((mark for mark in (";", "\t", ", ", " ", ",") if lines and mark in lines[-1][1]), ",")
    rows: list[Row] = []
    header: tuple[int, list[str]] | None = None
    for number, line in lines:
        cells = [cell.strip('", ') for cell in re.split(" +" if separator == " " else separator, line.rstrip(";,"))]
        if not rows and not is_number(cells[0]):
            header = number, cells
            continue
        if not rows and header:
            _check_heading(path, *header, len(cells))
        if rows and len(cells) != len(rows[0].cells) and (len(cells), len(rows[0].cells)) != (1, 2):
            raise file_error(path, f"{len(cells)} cells, where the first row has {len(rows[0].cells)}", number)
        names = PITCH_COLUMNS if len(cells) <= 2 else (f"column {place + 1}" for place in range(len(cells)))
        rows.append(Row(path, number, dict(zip(names, [*cells, ""], strict=False))))
    return rows


def _check_heading(path: Path, line: int, cells: list[str], columns: int) -> None:
    """A title does no harm, but a header that is not understood may mean other columns or units."""
    words = " ".join(cells)
    usual = (STARTS + TIMES, HERTZ, LENGTHS)
    if len(cells) < columns or (len(cells) == columns <= 3 and all(map(contains, usual, map(heading, cells)))):
        return
    if columns > 2 or OTHER_UNITS.search(words.lower().replace("_", " ")):
        advice = "use time,frequency (in seconds and Hz) or StartSec,EndSec,Pitch"
        raise file_error(path, f"the header '{words[:60]}' is not understood; {advice}", line)
    log.warning("%s: the columns under '%s' are taken as seconds and Hz", path, words[:60])


def _pitch_track(path: Path, rows: list[Row]) -> PitchTrack:
    times = np.array([row.number("Time") for row in rows])
    unsung = _unsung(rows) | [row.text("Hertz").lower() in UNVOICED for row in rows]
    hertz = np.array([0 if silent else row.number("Hertz") for row, silent in zip(rows, unsung, strict=True)])
    faults = {
        "time does not rise": np.diff(times, prepend=-1e-9) <= 0,
        f"the time is past the limit of {MAX_SECONDS // 3600} hours": times > MAX_SECONDS,
        f"the frequency is above {MAX_HERTZ} Hz": hertz > MAX_HERTZ,
    }
    for cause, faulty in faults.items():
        if faulty.any():
            raise rows[int(faulty.argmax())].error(cause)
    if not MIN_HOP <= np.median(np.diff(times)) <= 0.2:
        raise file_error(path, "a pitch track needs a row every 1 to 200 ms, with times in seconds")
    return PitchTrack.from_samples(times, hertz)


def _notes(path: Path, rows: Floats) -> Notes:
    """Rows of (start, end, MIDI pitch). A pickup may start before 0."""
    sound = (
        (rows[:, 0] > -100)
        & (rows[:, 1] >= rows[:, 0])
        & (rows[:, 1] < MAX_SECONDS)
        & (rows[:, 2] > 0)
        & (rows[:, 2] < 136)
    )
    if not sound.all():
        raise file_error(path, f"note {sound.argmin() + 1} has an impossible time or pitch")
    return Notes.from_rows((start, end, pitch, LOUDNESS) for start, end, pitch in rows.tolist() if end > start)
