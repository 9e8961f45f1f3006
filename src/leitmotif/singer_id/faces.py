"""Faces in a picture, by dlib: where they are, how far their mouths are open, and whom they resemble."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import require_extra

WEIGHTS_PACKAGE = "face_recognition_models"
LANDMARKS_FILE, EMBEDDING_FILE = "shape_predictor_68_face_landmarks.dat", "dlib_face_recognition_resnet_model_v1.dat"
# Of the 68 landmarks: the middle of each lip's outer edge, and of its inner edge.
OUTER_LIPS, INNER_LIPS = (51, 57), (62, 66)
PARTED = 0.03
CHIP_PIXELS, GLANCE_STEP = 150, 5


@dataclass(frozen=True, eq=False)
class Face:
    landmarks: Floats
    height: float
    chip: Ints
    """Cut out, and turned upright."""

    def opening(self, lips: tuple[int, int] = OUTER_LIPS) -> float:
        """As a share of the face's height."""
        return float(np.linalg.norm(self.landmarks[lips[0]] - self.landmarks[lips[1]]) / self.height)

    def sings(self, least_opening: float) -> bool:
        """Full lips measure as much when they are shut, so they must also be parted. With 0, every face sings."""
        return not least_opening or (self.opening() > least_opening and self.opening(INNER_LIPS) > PARTED)

    def embedding(self) -> Floats:
        """128 numbers that lie close together for one person."""
        return np.array(_embedder().compute_face_descriptor(self.chip))

    def likeness(self, other: "Face") -> float:
        """The correlation of the two pictures, which is far quicker than an embedding."""
        one, two = (face.chip[::GLANCE_STEP, ::GLANCE_STEP, 1].ravel().astype(float) for face in (self, other))
        one, two = one - one.mean(), two - two.mean()
        return float(one @ two / (np.linalg.norm(one) * np.linalg.norm(two) + 1e-9))


def faces_in(picture: Ints) -> list[Face]:
    """In rows by columns by RGB. A face must look roughly at the camera, and be about 80 pixels high or more."""
    import dlib

    detector, predictor = _finders()
    grey, faces = np.ascontiguousarray(picture[..., 1]), []
    for box in detector(grey, 0):
        shape = predictor(picture, box)
        landmarks = np.array([(point.x, point.y) for point in shape.parts()], float)
        faces.append(Face(landmarks, box.height(), dlib.get_face_chip(picture, shape, CHIP_PIXELS)))
    return faces


def require_dlib() -> None:
    require_extra("video", "`singers`", "dlib", WEIGHTS_PACKAGE)


@cache
def _finders() -> tuple[Any, Any]:
    import dlib

    return dlib.get_frontal_face_detector(), dlib.shape_predictor(_weights(LANDMARKS_FILE))


@cache
def _embedder() -> Any:
    import dlib

    return dlib.face_recognition_model_v1(_weights(EMBEDDING_FILE))


def _weights(name: str) -> str:
    # That package's own code needs pkg_resources, which setuptools no longer has, so it is not imported.
    spec = find_spec(WEIGHTS_PACKAGE)
    assert spec and spec.origin
    return str(Path(spec.origin).with_name("models") / name)
