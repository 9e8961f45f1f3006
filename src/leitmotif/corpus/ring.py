"""The Ring corpus: Krause et al.'s annotations with the Wagner Ring Dataset, as both are published."""

import logging
import os
import re
import unicodedata
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from leitmotif.core.errors import file_error
from leitmotif.corpus.archives import extract, member_path, opened_archive
from leitmotif.corpus.doubts import with_doubts
from leitmotif.corpus.layout import CorpusReader, require_folder
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.features.cache import cache_folder, content_digest
from leitmotif.io.files import is_hidden
from leitmotif.io.labels.annotations import read_measures

log = logging.getLogger(__name__)

ANNOTATIONS_PAGE = "https://www.audiolabs-erlangen.de/resources/MIR/2021-TISMIR-TowardsLeitmotifDetection"
DATASET_RECORD = "https://zenodo.org/api/records/7672157"
AUDIO_FOLDER, MEASURE_FOLDER = "01_RawData/audio_wav", "02_Annotations/ann_audio_measure"
NOTE_FOLDER = "02_Annotations/ann_audio_note"
SEARCH_DEPTH = 4
MAX_LABEL_BYTES = 1 << 22

ACTS = ("A", "B-1", "B-2", "B-3", "C-1", "C-2", "C-3", "D-0", "D-1", "D-2", "D-3")
OPERAS = {"A": "Das Rheingold", "B": "Die Walküre", "C": "Siegfried", "D": "Götterdämmerung"}
MOTIF_IDS = {
    "Nibelungen": "L-Ni",
    "Ring": "L-Ri",
    "Nibelungenhass": "L-NH",
    "Mime": "L-Mi",
    "Ritt": "L-RT",
    "Waldweben": "L-Wa",
    "Waberlohe": "L-WL",
    "Horn": "L-Ho",
    "Geschwisterliebe": "L-Ge",
    "Schwert": "L-Sc",
    "Jugendkraft": "L-Ju",
    "Walhall-b": "L-WH",
    "Riesen": "L-RS",
    "Feuerzauber": "L-Fe",
    "Schicksal": "L-SK",
    "Unmuth": "L-Un",
    "Liebe": "L-Li",
    "Siegfried": "L-Si",
    "Mannen": "L-Ma",
    "Vertrag": "L-Ve",
}
DATASET_IDS = {
    "P-Ba": "Barenboim1991",
    "P-Bh": "Bohm1967",
    "P-Bo": "Boulez1980",
    "P-Fu": "Furtwangler1953",
    "P-Ha": "Haitink1988",
    "P-Ja": "Janowski1980",
    "P-Ka": "Karajan1966",
    "P-Ke": "KeilberthFurtw1952",
    "P-Kr": "Krauss1953",
    "P-Le": "Levine1987",
    "P-Ne": "Neuhold1993",
    "P-Sa": "Sawallisch1989",
    "P-So": "Solti1958",
    "P-Sw": "Swarowsky1968",
    "P-Th": "Thielemann2011",
    "P-We": "Weigle2010",
}
TEST, VALIDATION = ("P-Ka", "P-Ba", "P-Ha"), ("P-Sa", "P-So", "P-We")


def _part(performances: Sequence[str], works: Sequence[str] = ACTS) -> dict[str, list[str]]:
    return {"performances": list(performances), "works": list(works)}


def _all_but(*held_out: str) -> list[str]:
    return [performance for performance in DATASET_IDS if performance not in held_out]


SPLITS: dict[str, Any] = {
    "performance": {"train": _part(_all_but(*TEST, *VALIDATION)), "val": _part(VALIDATION), "test": _part(TEST)},
    # The paper trains this split on all 16 performances and names no validation set; three are held out here.
    "opera": {
        "train": _part(_all_but(*VALIDATION), ACTS[1:]),
        "val": _part(VALIDATION, ACTS[1:]),
        "test": _part(_all_but(), ACTS[:1]),
    },
    "public": {"train": _part(["P-Ke"]), "val": _part(["P-Fu"]), "test": _part(["P-Kr"])},
    "public_opera": {
        "train": _part(["P-Ke", "P-Kr"], ACTS[1:]),
        "val": _part(["P-Fu"], ACTS[1:]),
        "test": _part(["P-Ke", "P-Kr", "P-Fu"], ACTS[:1]),
    },
}


def act_title(act: str) -> str:
    opera, _, number = act.partition("-")
    return OPERAS[opera] + {"": "", "0": ", prologue"}.get(number, f", act {number}")


def looks_like_ring(root: Path) -> bool:
    folders = ("*/" * depth + name for depth in range(SEARCH_DEPTH - 1) for name in (AUDIO_FOLDER, NOTE_FOLDER))
    return any(any(root.glob(folder)) for folder in folders)


def dataset_name(act: str, performance: str) -> str:
    return f"Wagner_WWV086{act}_{DATASET_IDS[performance]}"


def read_ring(root: Path, written: bool = False) -> Corpus:
    """Both archives may be unpacked anywhere below `root`. All 176 recordings are listed, present or not.

    With `written`, a performance's notes may stand in for its audio, and then serve with no labels too.
    """
    require_folder(root)
    folders = _folders(root)
    audio_folder, measure_folder, note_folder = (
        folders.get(Path(name).name, root / name) for name in (AUDIO_FOLDER, MEASURE_FOLDER, NOTE_FOLDER)
    )
    reader, label_folder = CorpusReader(), _label_folder(root, folders)
    notes = reader.labels_in(note_folder) if written else {}
    if not label_folder:
        advice = f"download the annotations from {ANNOTATIONS_PAGE}, and put their zip archive here"
        if not notes:
            raise file_error(root, f"no Occurrences folder below it; {advice}")
        log.warning("%s: the musicologist's labels are missing; %s", root, advice)
    occurrences = reader.occurrences(label_folder) if label_folder else {}
    audio, measure_files = reader.audio_in(audio_folder), reader.labels_in(measure_folder)
    instance_files = {
        (performance_of(Path(name).parent.name), Path(name).name): path
        for name, path in (reader.labels_in(folders["instances"]) if "instances" in folders else {}).items()
    }
    recordings = []
    for performance in DATASET_IDS:
        for act in ACTS:
            name = dataset_name(act, performance)
            grid = reader.read(read_measures, measure_files.get(name))
            occurrence_file = (label_folder or root / "Occurrences") / f"{act}.csv"
            # Notes lie on the axis of the measure times, which the published instances need not share.
            label_file = None if name in notes else instance_files.get((performance, act))
            needed = {
                f"{audio_folder / name}.wav: the audio file is missing": name in audio or name in notes,
                f"{measure_folder / name}.csv: the measure file is missing": name in measure_files,
                f"{occurrence_file}: the label file is missing": act in occurrences or not label_folder,
            }
            instances = reader.labels(label_file, occurrences.get(act), grid) or ()
            missing = tuple(message for message, present in needed.items() if not present)
            recordings.append(
                Recording(
                    performance,
                    act,
                    audio.get(name),
                    instances,
                    occurrences.get(act),
                    grid,
                    label_file or occurrence_file,
                    missing,
                    score=notes.get(name),
                )
            )
    own = reader.splits(root)
    complete = not any(recording.missing for recording in recordings)
    default = next(iter(own), "performance" if complete else "public")
    splits, faults = {**SPLITS, **own}, tuple(reader.faults)
    return with_doubts(Corpus(root, tuple(recordings), occurrences, splits, faults, default, MOTIF_IDS))


def still_lacking(root: Path) -> list[str]:
    """What keeps the folder from being a reference for every act."""
    if not _label_folder(root, _folders(root)):
        return [
            f"the motif labels, which are published apart: download the annotations from {ANNOTATIONS_PAGE}",
            f"and put their zip archive in {root}, or unpack it so that {root / 'Occurrences'} holds A.csv to D-3.csv",
        ]
    corpus = read_ring(root, written=True)
    fewest = (min((r.missing for r in corpus.recordings if r.work == act), key=len) for act in ACTS)
    return [*corpus.faults, *(message for missing in fewest for message in missing)]


def annotation_members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The occurrences of each act, by the file's name."""
    wanted = {("occurrences", f"{act.lower()}.csv"): f"{act}.csv" for act in ACTS}
    small = (member for member in archive.infolist() if member.file_size < MAX_LABEL_BYTES)
    endings = {tuple(part.lower() for part in member_path(member).parts[-2:]): member for member in small}
    return {name: endings[ending] for ending, name in wanted.items() if ending in endings}


def _label_folder(root: Path, folders: dict[str, Path]) -> Path | None:
    """An archive that was not unpacked is unpacked into the cache, since `root` may be read-only."""
    if "occurrences" in folders:
        return folders["occurrences"]
    for path in sorted(path for path in root.iterdir() if path.suffix.lower() == ".zip" and not is_hidden(path.name)):
        with opened_archive(path, path) as archive:
            if members := annotation_members(archive):
                folder = cache_folder() / "annotations" / content_digest(path)[:16]
                extract(archive, [(member, folder / name) for name, member in members.items()])
                return folder
    return None


def performance_of(folder_name: str) -> str | None:
    """`P-Ba`, or a published name such as `Wagner_RingBarenboimKupfer_WC2009`, where the first conductor decides."""
    if folder_name in DATASET_IDS:
        return folder_name
    if folder_name == "P-Bö":
        return "P-Bh"
    plain = _without_umlauts(folder_name)
    places = {
        performance: plain.find(_without_umlauts(re.split(r"(?<=[a-z])[A-Z\d]", dataset_id)[0])[:7])
        for performance, dataset_id in DATASET_IDS.items()
    }
    return min(
        (performance for performance in places if places[performance] >= 0), key=places.__getitem__, default=None
    )


def _without_umlauts(name: str) -> str:
    ascii_name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub("([aou])e", r"\1", ascii_name)


def _folders(root: Path) -> dict[str, Path]:
    """Folders by lower-case name; of namesakes, the one nearest the root."""
    found: dict[str, Path] = {}
    level = [root]
    for _ in range(SEARCH_DEPTH):
        level = sorted(
            Path(entry.path)
            for folder in level
            for entry in os.scandir(folder)
            if entry.is_dir() and not entry.name.startswith((".", "__MACOSX"))
        )
        for folder in level:
            found.setdefault(folder.name.lower(), folder)
    return found
