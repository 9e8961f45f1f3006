"""What a file in a folder is taken for. A file that is given by name is read whatever its ending."""

from pathlib import Path

AUDIO = "aac aif aifc aiff ape au caf flac m4a m4b m4v mka mkv mov mp2 mp3 mp4 oga ogg opus rf64 w64 wav webm wma wv"
RARER_AUDIO = (
    "3g2 3gp 3gpp ac3 adts amr aob asf avi bwf dff dsf dts dv eac3 f4v flv m2t m2ts m4r mp1 mpa mpc mpeg mpg mpga mts "
    "mxf ogv ra rm snd spx tak ts tta vob wave weba wmv wtv"
)
SOUND_ALONE = "aac aif aifc aiff ape au bwf caf flac m4a m4b mka mp2 mp3 oga opus rf64 w64 wav wave wma wv"
SCORES = "mid midi kar smf rmi musicxml xml mxl"
LABEL_TABLES = "csv txt tsv jams"
EDITORS_LABELS = "eaf textgrid svl cue srt vtt"


def _ends_in(path: Path, *endings: str) -> bool:
    return path.suffix[1:].lower() in " ".join(endings).split()


def is_audio(path: Path) -> bool:
    return _ends_in(path, AUDIO, RARER_AUDIO)


def is_sound_alone(path: Path) -> bool:
    return _ends_in(path, SOUND_ALONE)


def is_score(path: Path) -> bool:
    return _ends_in(path, SCORES)


def is_written(path: Path) -> bool:
    """A score, or what may be a table of notes."""
    return _ends_in(path, SCORES, "csv tsv")


def is_label_file(path: Path) -> bool:
    return _ends_in(path, LABEL_TABLES, EDITORS_LABELS)


def is_second_choice(path: Path) -> bool:
    """Such files often lie beside what was exported from them, and then that is read."""
    return _ends_in(path, RARER_AUDIO, EDITORS_LABELS)
