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
EQUATION = re.compile(rf"{NOTE}\s*[=≈~]\s*(?:[a-z.≈~]{{1,7}}\s*)?{AMOUNT}", re.IGNORECASE)
REVERSED = re.compile(rf"({AMOUNT})\s*=\s*({NOTE})", re.IGNORECASE)


def marked_tempo(direction: Element, before: float) -> float | None:
    """In quarters a minute. Of a range, the middle. `before` is the tempo that an equation of two notes starts from."""
    mark = direction.find("direction-type/metronome")
    if mark is None:
        return _from_text("".join(words.text or "" for words in direction.iterfind("direction-type/words")))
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


def _from_text(text: str) -> float | None:
    # Unicode's composed notes fall apart into head, stem and flag.
    if not (found := EQUATION.search(REVERSED.sub(r"\4=\1", unicodedata.normalize("NFC", text)))):
        return None
    dotted, glyph, dots, *amount = found.groups()
    unit = next(unit for unit, glyphs in GLYPHS.items() if glyph.lower() in glyphs.split("|"))
    return float(unit * (2 - 0.5 ** (bool(dotted) + len("".join(dots.split())))) * _middle(*amount))


def _middle(low: str, high: str | None) -> float:
    """The range 126-32 goes up to 132."""
    upper = low[: max(0, len(low) - len(high))] + high if high and low.isdecimal() else high or low
    return (float(low.replace(",", ".")) + float(upper.replace(",", "."))) / 2
