"""MusicXML in its usual, part-wise form, plain or compressed.

Pitches are as they sound. Ties are joined. Grace, cue and unpitched notes are left out, and repeats are not unfolded.
"""

import io
import zipfile
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from leitmotif.core.errors import file_error
from leitmotif.core.motifs import LETTERS
from leitmotif.core.notes import LOUDNESS, Notes, Piece
from leitmotif.io.midi import Changes, timed_piece


def parse_musicxml(content: bytes, path: Path, max_bytes: int) -> Piece:
    try:
        root = fromstring(_unpacked(content, path, max_bytes) if content.startswith(b"PK") else content)
    except (ParseError, zipfile.BadZipFile, zlib.error, LookupError, ValueError, RuntimeError, EOFError) as error:
        raise file_error(path, f"neither MIDI nor readable MusicXML ({error})") from error
    if root.tag != "score-partwise":
        raise file_error(path, f"its root is <{root.tag}>, but only <score-partwise> MusicXML is read")
    parts = [(_Part(), element.findall("measure")) for element in root.findall("part")]
    bar_lines = [0.0]
    for index in range(max((len(measures) for _, measures in parts), default=0)):
        try:
            ends = [part.read(measures[index], bar_lines[-1]) for part, measures in parts if index < len(measures)]
        except (ValueError, KeyError, ZeroDivisionError) as error:
            raise file_error(path, f"measure {index + 1} holds an invalid value ({error})") from error
        bar_lines.append(max(ends))
    measures = np.arange(1.0, len(bar_lines) + 1)
    if len(bar_lines) > 2 and bar_lines[1] < (full := parts[0][0].first_metre) - 1e-6:
        measures -= 1
        measures[0] = 1 - bar_lines[1] / full  # a pickup
    staves = [rows for part, _ in parts for rows in part.staves.values()]
    written = [Notes.from_rows((start, end, pitch, LOUDNESS) for start, end, pitch in rows) for rows in staves]
    piece = timed_piece(written, np.array(bar_lines), measures, [tempo for part, _ in parts for tempo in part.tempos])
    names = {listed.get("id"): listed.findtext("part-name", "") for listed in root.iterfind("part-list/score-part")}
    named = zip(root.iterfind("part"), parts, strict=True)
    return replace(piece, names=tuple(names.get(e.get("id"), "") for e, (part, _) in named for _ in part.staves))


def _unpacked(content: bytes, path: Path, max_bytes: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > max_bytes:
            raise file_error(path, f"unpacks to more than the limit of {max_bytes >> 20} MB for a score")
        listed = fromstring(archive.read("META-INF/container.xml")).findall(".//{*}rootfile")
        return archive.read(listed[0].attrib["full-path"])


def _number(text: str | None, low: float, high: float) -> float:
    if not low <= (value := float(text or 0)) <= high:
        raise ValueError(f"'{text}' is out of range")
    return value


@dataclass
class _Part:
    """Reads one part, measure by measure. Times are in quarter notes."""

    divisions: float = 1.0
    transposition: float = 0.0
    metre: float = 4.0
    first_metre: float = 0.0
    staves: dict[str, list[list[float]]] = field(default_factory=dict)
    tempos: Changes = field(default_factory=list)
    tied: dict[float, list[float]] = field(default_factory=dict)

    def read(self, measure: Element, start: float) -> float:
        """Returns where the measure ends."""
        position = onset = end = start
        for element in measure:
            length = _number(element.findtext("duration"), 0, 1e9) / self.divisions
            if element.tag == "attributes":
                self._attributes(element)
            elif element.tag == "backup":
                position = max(start, position - length)
            elif element.tag in ("note", "forward") and element.find("grace") is None:
                if element.find("chord") is None:
                    onset, position = position, position + length
                self._note(element, onset, onset + length)
            for sound in element.iter("sound"):
                if tempo := _number(sound.get("tempo"), 0, 10_000):
                    self.tempos.append((position, 60 / tempo))
            end = max(end, position)
        self.first_metre = self.first_metre or self.metre
        return end if end > start else start + self.metre

    def _attributes(self, element: Element) -> None:
        self.divisions = _number(element.findtext("divisions"), 0, 1e9) or self.divisions
        if (transpose := element.find("transpose")) is not None:
            octaves = _number(transpose.findtext("octave-change"), -4, 4)
            self.transposition = _number(transpose.findtext("chromatic"), -48, 48) + 12 * octaves
        if beats := element.findtext("time/beats"):
            count = sum(_number(term, 1, 1000) for term in beats.split("+"))
            self.metre = 4 * count / _number(element.findtext("time/beat-type"), 1, 1024)

    def _note(self, element: Element, start: float, end: float) -> None:
        written = element.find("pitch")
        if written is None or element.find("cue") is not None or end <= start:
            return
        octave, alter = _number(written.findtext("octave"), 0, 9), _number(written.findtext("alter"), -3, 3)
        pitch = 12 * (octave + 1) + LETTERS[(written.findtext("step") or "").strip()] + alter + self.transposition
        ties = {tie.get("type") for tie in (*element.findall("tie"), *element.findall("notations/tied"))}
        row = self.tied.get(pitch)
        if row and "stop" in ties and abs(row[1] - start) < 1e-6:
            row[1] = end
        else:
            self.staves.setdefault(element.findtext("staff", "1"), []).append(row := [start, end, pitch])
        if "start" in ties:
            self.tied[pitch] = row
