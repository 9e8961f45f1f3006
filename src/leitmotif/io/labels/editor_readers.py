"""The files that ELAN, Praat and Sonic Visualiser save, cue sheets and subtitles. Rows are as in `label_readers`."""

import html
import logging
import re
from collections.abc import Iterator
from itertools import pairwise, takewhile
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from leitmotif.core.errors import file_error
from leitmotif.io.audio.decoding import audio_seconds
from leitmotif.io.endings import is_audio
from leitmotif.io.files import composed
from leitmotif.io.labels.readers import UNNAMED
from leitmotif.io.text import Row

log = logging.getLogger(__name__)

PRAAT_TOKEN = re.compile(r'"((?:[^"]|"")*)"|![^\n]*|(?<!\S)([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)(?!\S)')
CUE_TIMES = re.compile(r"\s*([0-9:.,]+)\s*-->\s*([0-9:.,]+)")
MARKUP = re.compile(r"</?(?:[ibusvc]|font|lang|ruby|rt)(?:[. ][^<>]*)?>|<[0-9:.]+>|\{\\[^{}]*\}", re.IGNORECASE)
CD_FRAMES = 75


def editor_rows(path: Path, text: str, audio: Path | None = None) -> list[Row] | None:
    """None for a text that is none of these."""
    if re.match(r"\s*<(\?xml|!DOCTYPE|ANNOTATION_DOCUMENT|sv>)", text):
        return _xml(path, text, audio)
    if re.match(r'\s*(File type *= *)?"ooTextFile', text):
        return _praat(path, text)
    if re.match(r"\s*(WEBVTT|([0-9]+ *\n)?[0-9:.,]+ *-->)", text):
        return list(_subtitles(path, text))
    if re.search(r"^[ \t]*TRACK +[0-9]+ +AUDIO", text, re.MULTILINE | re.IGNORECASE):
        return _cue_sheet(path, text)
    return None


def _row(path: Path, group: str, label: str, start: object, end: object, line: int = 0) -> Row:
    cells = {"Group": group, "Motif": " ".join(label.split("\n")).strip() or UNNAMED}
    return Row(path, line, {**cells, "StartSec": str(start), "EndSec": str(end)}, from_spreadsheet=False)


def _xml(path: Path, text: str, audio: Path | None) -> list[Row]:
    try:
        root = fromstring(text.lstrip())
        if root.tag not in ("ANNOTATION_DOCUMENT", "sv"):
            raise file_error(path, f"this XML holds <{root.tag[:40]}>, not labels of ELAN or Sonic Visualiser")
        return list(_sonic_visualiser(path, root) if root.tag == "sv" else _elan(path, root, audio))
    except (ParseError, KeyError, ValueError, ArithmeticError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise file_error(path, f"not a readable file of ELAN or Sonic Visualiser ({cause})") from error


def _elan(path: Path, root: Element, audio: Path | None) -> Iterator[Row]:
    """What has no time of its own shares its parent's evenly, as ELAN draws it. Times are those of the media file."""
    if (unit := next(root.iter("HEADER"), root).get("TIME_UNITS", "milliseconds")) != "milliseconds":
        raise file_error(path, f"its times are in {unit}; save it again with a recent ELAN")
    origin = _media_origin(path, root, audio)
    slots = {s.attrib["TIME_SLOT_ID"]: float(s.get("TIME_VALUE", "nan")) + origin for s in root.iter("TIME_SLOT")}
    spans: dict[str, tuple[float, float]] = {}
    for tier in root.iterfind("TIER"):
        aligned = tier.findall("ANNOTATION/ALIGNABLE_ANNOTATION")
        names = list(dict.fromkeys(own.attrib[f"TIME_SLOT_REF{side}"] for own in aligned for side in "12"))
        if known := [place for place, name in enumerate(names) if not np.isnan(slots[name])]:
            times = np.interp(range(len(names)), known, [slots[names[place]] for place in known]).tolist()
            slots |= dict(zip(names, times, strict=True))
        for own in aligned:
            spans[own.attrib["ANNOTATION_ID"]] = (
                slots[own.attrib["TIME_SLOT_REF1"]],
                slots[own.attrib["TIME_SLOT_REF2"]],
            )
    children: dict[str, dict[str, list[str]]] = {}
    for tier in root.iterfind("TIER"):
        for own in tier.iterfind("ANNOTATION/REF_ANNOTATION"):
            siblings = children.setdefault(own.attrib["ANNOTATION_REF"], {}).setdefault(tier.attrib["TIER_ID"], [])
            siblings.append(own.attrib["ANNOTATION_ID"])
    while placed := children.keys() & spans.keys():
        for span, siblings in [(spans[parent], own) for parent in placed for own in children.pop(parent).values()]:
            edges = np.linspace(*span, len(siblings) + 1).tolist()
            spans |= zip(siblings, pairwise(edges), strict=True)
    for tier in root.iterfind("TIER"):
        for own in tier.iterfind("ANNOTATION/*"):
            start, end = spans[own.attrib["ANNOTATION_ID"]]
            yield _row(path, tier.attrib["TIER_ID"], own.findtext("ANNOTATION_VALUE", ""), start / 1000, end / 1000)


def _media_origin(path: Path, root: Element, audio: Path | None) -> float:
    """Where ELAN's zero lies in the recording, in milliseconds."""
    origins = {
        composed(PureWindowsPath(unquote(media.get("MEDIA_URL", ""))).name): float(media.get("TIME_ORIGIN", 0))
        for media in root.iter("MEDIA_DESCRIPTOR")
    }
    own = [name for name in origins if audio and Path(name).stem == composed(audio.stem)] or [*origins]
    if len({origins[name] for name in own}) > 1:
        log.warning("%s: its media files start at different times; these are the times of %s", path, own[0])
    return origins[own[0]] if own else 0


def _sonic_visualiser(path: Path, root: Element) -> Iterator[Row]:
    """A layer of regions, notes or boxes. Instants and values have no length, and are named as points."""
    layers = {layer.get("model"): layer.get("presentationName") or layer.get("name") for layer in root.iter("layer")}
    models = {model.get("dataset"): model for model in root.iter("model") if model.get("type") == "sparse"}
    if not models:
        raise file_error(path, "holds no layer of regions; export that layer from Sonic Visualiser")
    names = [*layers.values()]
    layers = {model: f"{name} {model}" if names.count(name) > 1 else name for model, name in layers.items()}
    for dataset in (dataset for dataset in root.iter("dataset") if dataset.get("id") in models):
        model = models[dataset.get("id")]
        rate, layer = float(model.attrib["sampleRate"]), layers.get(model.get("id")) or model.get("id", "")
        for point in dataset.iterfind("point"):
            first, length = float(point.attrib["frame"]), float(point.get("duration", 0))
            yield _row(path, layer, point.get("label", ""), round(first / rate, 6), round((first + length) / rate, 6))


def _praat(path: Path, text: str) -> list[Row]:
    """Long and short TextGrids hold the same numbers and quoted texts; all between them is comment."""
    tokens = (found for found in PRAAT_TOKEN.finditer(text) if not found[0].startswith("!"))

    def take(kinds: str) -> list[str]:
        values = [found and found[1 if kind == "t" else 2] for kind in kinds for found in [next(tokens, None)]]
        if None in values:
            raise file_error(path, "not a whole Praat TextGrid; save it again in Praat")
        return [str(value).replace('""', '"') for value in values]

    def count(value: str) -> range:
        if not value.isdecimal():
            raise file_error(path, f"not a readable Praat TextGrid ('{value[:20]}' is no count)")
        return range(int(value[:9]))

    if not (kind := take("tt")[1]).startswith("TextGrid"):
        raise file_error(path, f"holds a Praat {kind[:40]}, not a TextGrid")
    take("nn")
    stretches: list[Row] = []
    points: list[Row] = []
    for _ in () if "<absent>" in text[:300] else count(*take("n")):
        kind, tier, _, _, size = take("ttnnn")
        for _ in count(size):
            *times, label = take("nnt" if kind == "IntervalTier" else "nt")
            if label.strip():
                (stretches if kind == "IntervalTier" else points).append(_row(path, tier, label, times[0], times[-1]))
    if next(tokens, None):
        raise file_error(path, "this Praat TextGrid holds more than its sizes say; save it again in Praat")
    if stretches and points:
        log.warning("%s: its tiers of points are left out", path)
    return stretches or points


def _subtitles(path: Path, text: str) -> Iterator[Row]:
    """SubRip and WebVTT. A cue of several lines is one label."""
    web, lines = text.lstrip().startswith("WEBVTT"), text.split("\n")
    timed = [number for number, line in enumerate(lines) if "-->" in line or re.match(r"[0-9:]{5,}[.,][0-9]+ ", line)]
    for number, following in pairwise([*timed, len(lines)]):
        if not (times := CUE_TIMES.match(lines[number])):
            raise file_error(path, "these subtitle times do not read as START --> END", number + 1)
        # In WebVTT an empty line ends a cue. In SubRip only the next cue does, with its number.
        own = takewhile(bool, lines[number + 1 : following]) if web else lines[number + 1 : following]
        words = [line for line in own if line.strip()]
        if not web and following < len(lines) and lines[following - 1].strip().isdecimal() and words:
            words.pop()
        label = MARKUP.sub("", "\n".join(words))
        yield _row(path, "", html.unescape(label) if web else label, times[1], times[2], number + 1)


def _cue_sheet(path: Path, text: str) -> list[Row]:
    """A track lasts from its index 1 to the next track's, and the last to the end of its audio file."""
    tracks: list[dict[str, Any]] = []
    audio = ""
    for number, line in enumerate(text.split("\n"), start=1):
        word, _, rest = " ".join(line.split()).partition(" ")
        if (word := word.upper()) == "FILE":
            audio = rest.rpartition(" ")[0].strip('"')
        elif word == "TRACK":
            tracks.append({"label": f"Track {rest.partition(' ')[0]}", "line": number})
        elif word == "TITLE" and tracks:
            tracks[-1]["label"] = rest[1:-1] if rest[:1] == rest[-1:] == '"' else rest
        elif word == "INDEX" and tracks and re.match("0*1 ", rest):
            if not (time := re.fullmatch(r"0*1 ([0-9]{1,5}):([0-5]?[0-9]):([0-6]?[0-9]|7[0-4])", rest)):
                raise file_error(path, "a cue sheet's time is minutes:seconds:frames, at 75 frames a second", number)
            tracks[-1] |= {
                "audio": audio,
                "start": round(60 * int(time[1]) + int(time[2]) + int(time[3]) / CD_FRAMES, 6),
            }
    if unplaced := [track for track in tracks if "start" not in track]:
        raise file_error(path, "this track of the cue sheet has no INDEX 01", unplaced[0]["line"])
    rows = []
    for track, following in pairwise([*tracks, {}]):
        end = following["start"] if following.get("audio") == track["audio"] else _length(path, track["audio"])
        if end is None:
            cause = f"'{track['audio']}' is not beside the cue sheet, so '{track['label']}' has no end and is left out"
            log.warning("%s", file_error(path, cause, track["line"]))
        else:
            rows.append(_row(path, track["audio"], track["label"], track["start"], end, track["line"]))
    return rows


def _length(sheet: Path, name: str) -> float | None:
    """Sheets often name a WAV that has since been compressed."""
    stem = PureWindowsPath(name).stem
    beside = (path for path in sorted(sheet.parent.iterdir()) if composed(path.stem) == stem and is_audio(path))
    return next((round(audio_seconds(path), 3) for path in beside), None)
