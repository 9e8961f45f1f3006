"""Metronome marks in MusicXML, as elements or as text."""

import re
import unicodedata
from xml.etree.ElementTree import Element

UNITS = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25, "32nd": 0.125, "64th": 0.0625}
# In Unicode, in SMuFL's notes and metronome marks, and as the letters of older music fonts.
GLYPHS = {
    4: "\U0001d15d|\ue1d2|\ueca2|w|whole",
    0.25: "\U0001d158\U0001d165\U0001d16f|\ue1d9|\ueca9|x",
    0.5: "\U0001d158\U0001d165\U0001d16e|♪|\ue1d7|\ueca7|e|eighth|quaver|achtel",
    1: "\U0001d158\U0001d165|♩|\ue1d5|\ueca5|q|quarter|crotchet|viertel|noire",
    2: "\U0001d157\U0001d165|\ue1d3|\ueca3|h|half|minim|halbe",
}
AMOUNT = r"(\d{1,3}(?:[.,]\d+)?)(?:\s*(?:[-\u2013\u2014~/]|to|bis)\s*(\d{1,3}))?"
NOTE = (
    rf"(?<![^\W\d_])(dotted[ -])?({'|'.join(GLYPHS.values())})(?: note)?(?![^\W\d_])"
    r"((?:\s*[.·\ue1e7\uecb7\U0001d16d])*)"
)
EQUATION = re.compile(rf"{NOTE}\s*(?:[=≈~]\s*(?:[a-zä.≈~]{{1,9}}\s*)?|(?:ca?\.|circa)\s*){AMOUNT}", re.IGNORECASE)
BARE = re.compile(rf"(?:\bM\. ?M\.?\s*=?\s*|(?<!\S)(?=[\d.,-]{{1,9}} ?(?i:bpm)\b)){AMOUNT}")
SYMBOLS = {"Whole": "w", "Half": "h", "Quarter": "q", "8th": "e", "16th": "x"}
REVERSED = re.compile(rf"({AMOUNT})\s*=\s*({NOTE})", re.IGNORECASE)


def marked_tempo(direction: Element, before: float, beat: float = 1.0) -> float | None:
    """In quarters a minute. Of a range, the middle. `before` is the tempo that an equation of two notes starts from.

    `beat` is the metre's own, in quarters, for a mark that names no note.
    """
    mark = direction.find("direction-type/metronome")
    if mark is None:
        return _from_text("".join(map(_printed, direction.iterfind("direction-type/*"))), beat)
    units: list[float] = []
    dot = 0.0
    for element in mark:
        if element.tag == "beat-unit":
            units.append(dot := UNITS.get((element.text or "").strip(), 0))
        elif element.tag == "beat-unit-dot" and units:
            units[-1] += (dot := dot / 2)
        elif element.tag == "beat-unit-tied" and units:
            dots = len(element.findall("beat-unit-dot"))
            units[-1] += UNITS.get(element.findtext("beat-unit", "").strip(), 0) * (2 - 0.5**dots)
    if not (units and all(units)):
        return None
    if amount := re.search(AMOUNT, mark.findtext("per-minute", "")):
        return units[0] * _middle(*amount.groups())
    return before * units[1] / units[0] if len(units) == 2 else None


def _printed(element: Element) -> str:
    """A note in a font of its own is a word by itself."""
    text = element.text or ""
    if element.tag == "symbol":
        note = re.fullmatch(r"(?:metN|n)ote(Whole|Half|Quarter|8th|16th)(?:Up|Down)?", text.strip())
        return f" {SYMBOLS[note[1]]}" if note else "." * text.strip().endswith("ugmentationDot")
    return "" if element.tag != "words" else f" {text}" if re.match(r"[whqex]\b", text) else text


def _from_text(text: str, beat: float) -> float | None:
    # Unicode's composed notes fall apart into head, stem and flag.
    if not (found := EQUATION.search(REVERSED.sub(r"\4=\1", unicodedata.normalize("NFC", text)))):
        return beat * _middle(*bare.groups()) if (bare := BARE.search(text)) else None
    dotted, glyph, dots, *amount = found.groups()
    unit = next(unit for unit, glyphs in GLYPHS.items() if glyph.lower() in glyphs.split("|"))
    return float(unit * (2 - 0.5 ** (bool(dotted) + len("".join(dots.split())))) * _middle(*amount))


def _middle(low: str, high: str | None) -> float:
    """The range 126-32 goes up to 132."""
    upper = low[: max(0, len(low) - len(high))] + high if high and low.isdecimal() else high or low
    return (float(low.replace(",", ".")) + float(upper.replace(",", "."))) / 2
