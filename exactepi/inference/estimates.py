"""What the likelihood says about each parameter: an estimate, a boundary, or nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .likelihood import Likelihood
from .maximise import EDGE, FLAT, best_point, derivatives, profile

_PROBES = np.array([-3.0, 0.0, 3.0])
_ON_RIDGE = 1e-3  # the share of a flat direction that lets a parameter move along it


@dataclass(frozen=True)
class Estimates:
    """A maximum. ``spreads`` are the standard errors of its coordinates, NaN if there are none."""

    point: np.ndarray
    spreads: np.ndarray
    statuses: tuple[str, ...]


def estimate(likelihood: Likelihood) -> Estimates:
    point = best_point(likelihood)
    inside = abs(point) < EDGE
    spreads, is_unknown = np.full(len(point), np.nan), np.zeros(len(point), dtype=bool)
    if inside.any():
        information = derivatives(likelihood, point[None])[2][0][np.ix_(inside, inside)]
        curvatures, axes = np.linalg.eigh(information)
        flat = curvatures < FLAT * likelihood.size
        is_unknown[inside] = np.linalg.norm(axes[:, flat], axis=1) > _ON_RIDGE
        spreads[inside] = np.sqrt(axes[:, ~flat] ** 2 @ (1 / curvatures[~flat]))
    if not inside.all():
        is_unknown[~inside] = _has_level_profile(likelihood, point, np.flatnonzero(~inside))
    statuses = np.where(is_unknown, "unidentified", np.where(inside, "estimated", "boundary"))
    return Estimates(point, np.where(is_unknown, np.nan, spreads), tuple(statuses.tolist()))


def _has_level_profile(likelihood: Likelihood, point: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Whether values all across a parameter's range do as well as the end that it is at."""
    which = np.repeat(places, len(_PROBES))
    starts = np.tile(point, (len(which), 1))
    _, values = profile(likelihood, starts, which, np.tile(_PROBES, len(places)))
    is_level = values > likelihood(point) - FLAT * likelihood.size
    return np.asarray(is_level.reshape(len(places), -1).all(axis=1))
