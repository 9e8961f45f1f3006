"""MusicXML, plain or compressed.

Pitches are as they sound. Ties are joined. Grace, cue and unpitched notes are left out.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from leitmotif.core.errors import file_error
from leitmotif.core.motifs import LETTERS
from leitmotif.core.notes import LOUDNESS, Notes, Piece
from leitmotif.io.scores.bars import DEFAULT_SECONDS_A_QUARTER, FINAL, TINY, Bar, Changes, timed_piece
from leitmotif.io.scores.tempo_marks import marked_tempo

SIGNS = ("segno", "coda", "dacapo", "dalsegno", "tocoda", "fine")
SIGN_WORDS = {
    "dacapo": re.compile(r"\bD\. ?C\b|\bda capo\b", re.IGNORECASE),
    "dalsegno": re.compile(r"\bD\. ?S\b|\bdal segno\b", re.IGNORECASE),
    "tocoda": re.compile(r"^\s*to coda\b", re.IGNORECASE),
    "segno": re.compile(r"^\s*[\U0001d10b\ue047]\s*$"),
    "coda": re.compile(r"^\s*[\U0001d10c\ue048]\s*$"),
    "fine": re.compile(r"^\W*fine\W*$", re.IGNORECASE),
    "trio": re.compile(r"^\W*(trio|alternativo|(menuett?o?|minuett?o?|gavotte|bourr[ée]e|passepied) (II|2))\b", re.I),
}
ASIDE = re.compile(r"\b(tacet|only|on|after|2nd|second)\b", re.IGNORECASE)
"""As in "Tacet on D.S.", which is no jump."""
TEMPOS = (1, 10_000)


def parse_musicxml(content: bytes, path: Path, max_bytes: int, unfold: bool = False) -> Piece:
    try:
        root = _parsed(_unpacked(content, path, max_bytes) if content.startswith(b"PK") else content)
    except (ParseError, zipfile.BadZipFile, zlib.error, LookupError, ValueError, RuntimeError, EOFError) as error:
        raise file_error(path, f"neither MIDI nor readable MusicXML ({error})") from error
    parts = [(name, _Part(), measures) for name, measures in _parts(root, path)]
    bars: list[Bar] = []
    tempos: Changes = []
    start, bracket = 0.0, frozenset[int]()
    for index in range(max((len(measures) for *_, measures in parts), default=0)):
        present = [(part, measures[index]) for _, part, measures in parts if index < len(measures)]
        try:
            length = max(part.read(measure, start) for part, measure in present) - start
        except (ValueError, KeyError, ZeroDivisionError) as error:
            number = present[0][1].get("number", index + 1)
            raise file_error(path, f"measure {number} holds an invalid value ({error})") from error
        metre = present[0][0].metre
        bar, bracket = _bar([measure for _, measure in present], length or metre, metre, bracket)
        bars.append(bar)
        _follow_tempo([mark for part, _ in present for mark in part.directions], tempos, present[0][0].beat)
        start += bar.length
    _mend_signs(bars)
    remarks = _mend_numbers(bars)
    staves = [(name, rows) for name, part, _ in parts for rows in part.staves.values()]
    written = [Notes.from_rows((*row, LOUDNESS) for row in rows) for _, rows in staves]  # type: ignore[misc]
    piece = timed_piece(written, bars, tempos, unfold)
    return replace(piece, names=tuple(name for name, _ in staves), remarks=(*remarks, *piece.remarks))


def _parsed(content: bytes) -> Element:
    """The parser refuses white space before the declaration, and encodings such as Shift JIS."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.((?:shift.jis|euc-|gb|big5|cp9)[\w-]*)", content, re.IGNORECASE)
    return fromstring(content.decode(declared[1].decode()).lstrip() if declared else content.lstrip())


def _parts(root: Element, path: Path) -> list[tuple[str, list[Element]]]:
    """Each part's name and measures."""
    names = {listed.get("id"): listed.findtext("part-name", "") for listed in root.iterfind("part-list/score-part")}
    if root.tag == "score-partwise":
        return [(names.get(part.get("id"), ""), part.findall("measure")) for part in root.iterfind("part")]
    if root.tag != "score-timewise":
        raise file_error(path, f"its root is <{root.tag}>, so it is not a MusicXML score")
    parts: dict[str | None, list[Element]] = {}
    for measure in root.iterfind("measure"):
        for part in measure.iterfind("part"):
            parts.setdefault(part.get("id"), []).append(part)
            part.attrib = measure.attrib
    return [(names.get(name, ""), measures) for name, measures in parts.items()]


def _bar(
    measures: Sequence[Element], length: float, metre: float, bracket: frozenset[int]
) -> tuple[Bar, frozenset[int]]:
    """From one measure in all parts. `bracket` is the ending that is open before it; the one after it is returned."""
    first = measures[0]
    printed = re.match(r"\s*(\d{1,6})", first.get("text") or first.get("number", ""))
    counted = first.get("implicit") != "yes" and bool(printed or not first.get("number"))
    bar = Bar(length, metre, int(printed[1]) if printed else None, counted)
    for repeat in (repeat for measure in measures for repeat in measure.iterfind("barline/repeat")):
        if repeat.get("direction") == "forward":
            bar.opens_repeat = True
        else:
            bar.passes = int(times) if re.fullmatch("[1-9][0-9]?", times := repeat.get("times", "")) else 2
    bar.endings = frozenset() if bar.opens_repeat else bracket
    endings = [ending for measure in measures for ending in measure.iterfind("barline/ending")]
    for ending in (ending for ending in endings if ending.get("type") == "start"):
        bar.endings = frozenset(map(int, re.findall("[0-9]{1,2}", ending.get("number") or ending.text or "")))
    for measure in measures:
        for words in (element.text or "" for element in measure.iterfind("direction/direction-type/words")):
            bar.signs |= {
                sign: "" for sign, form in SIGN_WORDS.items() if form.search(words) and not ASIDE.search(words)
            }
        bar.signs |= {sign: "" for sign in ("segno", "coda") if measure.find(f".//{sign}") is not None}
        for sound in measure.iter("sound"):
            bar.signs |= {sign: sound.attrib[sign] for sign in SIGNS if sound.get(sign, "no") != "no"}
    if first.findtext("barline/bar-style") == "light-heavy" and not (bar.passes or bar.signs):
        bar.signs[FINAL] = ""
    closed = bar.passes or any(ending.get("type") != "start" for ending in endings)
    return bar, frozenset() if closed else bar.endings


def _mend_signs(bars: Sequence[Bar]) -> None:
    """A first ending reaches to its repeat sign, however short its bracket. Of two coda signs, the first leaves."""
    marked = [place for place, bar in enumerate(bars) if bar.endings]
    for one, other in pairwise(marked):
        between = bars[one:other]
        if [bar.passes > 0 for bar in between] == [*[False] * (len(between) - 1), True] and 1 not in bars[
            other
        ].endings:
            for bar in between:
                bar.endings = bars[one].endings
    # The final bar line before a trio is where the da capo ends, and not that of a movement.
    for bar, following in pairwise(bars):
        if "trio" in following.signs and (FINAL in bar.signs or bar.passes or bar.endings):
            bar.signs.pop(FINAL, None)
            bar.signs["fine"], following.opens_repeat = "", True
    codas = [bar for bar in bars if "coda" in bar.signs]
    if len(codas) == 2 and not any("tocoda" in bar.signs for bar in bars):
        codas[0].signs["tocoda"] = codas[0].signs.pop("coda")


def _mend_numbers(bars: Sequence[Bar]) -> tuple[str, ...]:
    """Returns what a user of the numbers should know."""
    if len(bars) > 2 and len({bar.number for bar in bars}) == 1:
        for bar in bars:
            bar.number, bar.counted = None, True
        return ("its measures have no numbers of their own, so they are counted in order",)
    if len(bars) > 1 and bars[0].share < 1 - TINY and bars[0].counted and (bars[0].number, bars[1].number) == (1, 2):
        return ("the file numbers its pickup as measure 1, and so do the labels; most editions do not count it",)
    return ()


def _follow_tempo(directions: Sequence[tuple[float, Element]], tempos: Changes, beat: float) -> None:
    """What the file gives for playback wins over a mark at the same place."""
    for position in sorted({position for position, _ in directions}):
        here = [element for at, element in directions if at == position]
        before = 60 / (tempos[-1][1] if tempos else DEFAULT_SECONDS_A_QUARTER)
        given = [_decimal(sound.get("tempo")) for element in here for sound in element.iter("sound")][::-1]
        stated = [*given, *(marked_tempo(element, before, beat) for element in here)]
        if tempo := next((tempo for tempo in stated if tempo and TEMPOS[0] <= tempo <= TEMPOS[1]), None):
            tempos.append((position, 60 / tempo))


def _decimal(text: str | None) -> float | None:
    try:
        return float((text or "").replace(",", "."))
    except ValueError:
        return None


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
    transpositions: dict[str | None, float] = field(default_factory=dict)
    """Of single staves, or under None of all."""
    metre: float = 4.0
    beat: float = 1.0
    staves: dict[str, list[list[float]]] = field(default_factory=dict)
    directions: list[tuple[float, Element]] = field(default_factory=list)
    """Those of the last measure that was read, with their positions."""
    tied: dict[float, list[float]] = field(default_factory=dict)

    def read(self, measure: Element, start: float) -> float:
        """Returns where the measure ends."""
        position = onset = end = start
        self.directions = []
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
            elif element.tag in ("direction", "sound"):
                self.directions.append((position, element))
            end = max(end, position)
        return end

    def _attributes(self, element: Element) -> None:
        self.divisions = _number(element.findtext("divisions"), 0, 1e9) or self.divisions
        for transpose in element.iterfind("transpose"):
            staff = transpose.get("number")
            self.transpositions = self.transpositions if staff else {}
            octaves = _number(transpose.findtext("octave-change"), -4, 4)
            self.transpositions[staff] = _number(transpose.findtext("chromatic"), -48, 48) + 12 * octaves
        if (time := element.find("time")) is not None and time.findtext("beats"):
            self.metre = sum(
                4 * _number(term, 1, 1000) / _number(unit.text, 1, 1024)
                for beats, unit in zip(time.iterfind("beats"), time.iterfind("beat-type"), strict=True)
                for term in (beats.text or "").split("+")
            )
            compound = time.findtext("beats", "").strip() in ("6", "9", "12")
            self.beat = (12 if compound else 4) / _number(time.findtext("beat-type"), 1, 1024)

    def _note(self, element: Element, start: float, end: float) -> None:
        written = element.find("pitch")
        if written is None or element.find("cue") is not None or end <= start:
            return
        octave, alter = _number(written.findtext("octave"), 0, 9), _number(written.findtext("alter"), -3, 3)
        staff = element.findtext("staff", "1")
        moved = self.transpositions.get(staff, self.transpositions.get(None, 0))
        pitch = 12 * (octave + 1) + LETTERS[(written.findtext("step") or "").strip()] + alter + moved
        ties = {tie.get("type") for tie in (*element.findall("tie"), *element.findall("notations/tied"))}
        row = self.tied.get(pitch)
        if row and "stop" in ties and abs(row[1] - start) < 1e-6:
            row[1] = end
        else:
            self.staves.setdefault(staff, []).append(row := [start, end, pitch])
        if "start" in ties:
            self.tied[pitch] = row
