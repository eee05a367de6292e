"""From a photograph's pixels to millimetres on the member's face, through control points.

After the crack-recording method of Sun, Kuchma and Kim. The face is a plane, so a projective map is enough.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from edge.errors import InputError
from monitor.methods.base import Floats

#: The lens adds a ninth unknown. With fewer points it would only soak up their errors.
POINTS_FOR_LENS = 7


@dataclass(frozen=True)
class Rectification:
    #: Between the face and pixels, which are measured from the picture's centre in half-diagonals.
    to_picture: Floats
    centre: Floats
    half_diagonal: float
    #: Radial distortion, in the division model: a point at radius r belongs at r / (1 + k r^2).
    lens: float

    def face_mm(self, pixels: Floats) -> Floats:
        points = (pixels - self.centre) / self.half_diagonal
        return _project(np.asarray(np.linalg.inv(self.to_picture)), points / (1 + self.lens * _squared(points)))

    def pixels(self, face_mm: Floats) -> Floats:
        """NaN where the lens could show no such point."""
        points = _project(self.to_picture, face_mm)
        with np.errstate(invalid="ignore"):
            points = points * 2 / (1 + np.sqrt(1 - 4 * self.lens * _squared(points)))
        return np.asarray(points * self.half_diagonal + self.centre)


def rectify(pixels: Floats, face_mm: Floats, shape: tuple[int, ...]) -> tuple[Rectification, float]:
    """The map, and the root mean square of its misses at the control points in mm."""
    if len(pixels) < 4:
        raise InputError(f"{len(pixels)} control points are too few; give four or more")
    size = np.array(shape[1::-1], np.float64)
    if (pixels < -1).any() or (pixels > size).any():
        raise InputError(f"a control point lies outside its {shape[1]} by {shape[0]} pixels, as it is shown upright")
    centre, half_diagonal = (size - 1) / 2, float(np.hypot(*size)) / 2
    points = (pixels - centre) / half_diagonal
    for given in (face_mm, points):
        if _equations(given, given)[1] < 0.01:
            raise InputError("the control points lie in a line, or all but one do; spread them over the face")

    def fitted(lens: float) -> Rectification:
        return Rectification(
            _equations(face_mm, points / (1 + lens * _squared(points)))[0], centre, half_diagonal, lens
        )

    def misses_mm(lens: Floats) -> Floats:
        return (fitted(float(lens[0])).face_mm(pixels) - face_mm).ravel()

    lens = least_squares(misses_mm, [0.0], bounds=(-0.4, 0.2)).x if len(pixels) >= POINTS_FOR_LENS else np.zeros(1)
    found = fitted(float(lens[0]))
    depths = np.column_stack([face_mm, np.ones(len(face_mm))]) @ found.to_picture[2]
    if depths.min() * depths.max() <= 0:
        raise InputError("the control points fold the face over; two of them are probably swapped")
    return found, float(np.sqrt(2 * np.mean(misses_mm(lens) ** 2)))


def _equations(source: Floats, target: Floats) -> tuple[Floats, float]:
    """The projective map by the normalised direct linear transform, and how well the points determine it."""
    (x, y), from_source = _normalised(source)
    (u, v), from_target = _normalised(target)
    point, zero = np.column_stack([x, y, np.ones(len(x))]), np.zeros((len(x), 3))
    rows = np.vstack([np.hstack([point, zero, -u[:, None] * point]), np.hstack([zero, point, -v[:, None] * point])])
    _, sizes, directions = np.linalg.svd(rows)
    return np.linalg.inv(from_target) @ directions[-1].reshape(3, 3) @ from_source, float(sizes[7] / sizes[0])


def _normalised(points: Floats) -> tuple[Floats, Floats]:
    middle = points.mean(axis=0)
    scale = 1 / (float(np.sqrt(_squared(points - middle).mean())) or 1.0)
    return ((points - middle) * scale).T, np.array(
        [[scale, 0, -scale * middle[0]], [0, scale, -scale * middle[1]], [0, 0, 1]]
    )


def _project(matrix: Floats, points: Floats) -> Floats:
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(mapped[..., :2] / mapped[..., 2:])


def _squared(points: Floats) -> Floats:
    return np.asarray((points**2).sum(axis=-1, keepdims=True))
