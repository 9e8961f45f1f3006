"""The user's pictures of singers, and whom a face is nearest to."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from tqdm import tqdm

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import LeitmotifError, file_error, listing
from leitmotif.features.cache import cache_folder
from leitmotif.io.files import composed, file_digest, files_in, read_record, write_json
from leitmotif.singer_id.faces import faces_in, require_dlib

log = logging.getLogger(__name__)

UNKNOWN = "unknown"
PICTURE_SUFFIXES = (".jpg", ".jpeg", ".jfif", ".png", ".webp", ".avif", ".bmp", ".gif", ".tif", ".tiff", ".pgm", ".ppm")
SIZES = (640, 1600)
"""Of a picture's longer side. The second is tried if the first shows no face."""
MOST_ENLARGED, BORDER = 3, 40
NEIGHBOURS = 3


@dataclass(frozen=True, eq=False)
class Gallery:
    labels: tuple[str, ...]
    """The singers, and lastly `UNKNOWN`."""
    owners: Ints
    embeddings: Floats

    @classmethod
    def of(cls, faces: dict[str, list[Floats]]) -> "Gallery":
        labels = (*sorted(faces.keys() - {UNKNOWN}), UNKNOWN)
        owners = [labels.index(name) for name, own in faces.items() for _ in own]
        return cls(labels, np.array(owners), np.concatenate(list(faces.values())))

    def votes(self, embedding: Floats, furthest: float) -> Floats:
        """A share for each label. The nth nearest picture counts 1/n, if it is near enough."""
        distances, votes = np.linalg.norm(self.embeddings - embedding, axis=1), np.zeros(len(self.labels))
        nearest = [place for place in np.argsort(distances)[:NEIGHBOURS] if distances[place] <= furthest]
        for rank, place in enumerate(nearest, start=1):
            votes[self.owners[place]] += 1 / rank
        votes[-1] += not nearest
        return np.asarray(votes / votes.sum())


def read_gallery(folder: Path) -> Gallery:
    """A picture that cannot be used is named and left out; a singer with no other is an error."""
    require_dlib()
    layout = "a gallery has a folder for each singer, with pictures of that singer alone"
    if not folder.is_dir():
        raise file_error(folder, f"no such folder; {layout}")
    pictures = files_in(folder, lambda path: path.suffix.lower() in PICTURE_SUFFIXES, "JPEG, PNG or like pictures")
    if loose := [path.name for path in pictures if path.parent == folder]:
        log.warning("%s: %s left out; %s", folder, listing(loose), layout)
    singers = (path for path in folder.iterdir() if path.is_dir() and not path.name.startswith((".", "__MACOSX")))
    faces: dict[str, list[Floats]] = {_name(path.name): [] for path in singers}
    owned = [path for path in pictures if path.parent != folder]
    if not owned:
        raise file_error(folder, f"the gallery is empty; {layout}")
    for path in tqdm(owned, "Gallery", unit="picture", disable=None, delay=1, leave=False):
        try:
            faces[_name(path.relative_to(folder).parts[0])].append(_embedding(path))
        except LeitmotifError as error:
            log.warning("%s, so it is left out", error)
    if lacking := sorted(name for name, own in faces.items() if not own):
        raise file_error(folder, f"no usable picture of {listing(lacking)}; add one that shows that face alone")
    return Gallery.of(faces)


def _name(folder: str) -> str:
    return composed(" ".join(folder.split()))


def _embedding(path: Path) -> Floats:
    note = cache_folder() / "faces" / f"{file_digest(path)[:32]}.json"
    if not (known := read_record(note).get("embedding")):
        faces = next((found for size in SIZES if (found := faces_in(_upright(path, size)))), [])
        if len(faces) != 1:
            raise file_error(path, f"shows {len(faces)} faces (crop it)" if faces else "no face is found in it")
        write_json(note, {"embedding": (known := faces[0].embedding().tolist())})
    return np.array(known)


def _upright(path: Path, size: int) -> Ints:
    """With a border, since a face that fills its picture is not found."""
    try:
        with Image.open(path) as stored:
            picture = ImageOps.exif_transpose(stored).convert("RGB")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise file_error(path, "not a readable picture") from error
    scale = min(size / max(picture.size), MOST_ENLARGED)
    resized = picture.resize((max(1, round(scale * picture.width)), max(1, round(scale * picture.height))))
    return np.pad(np.asarray(resized), ((BORDER, BORDER), (BORDER, BORDER), (0, 0)), "edge")
