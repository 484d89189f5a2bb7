"""Draws from a posterior, by an iterative ensemble smoother (Chen and Oliver 2012).

Each member is a draw from the prior, and has its own draw of the measurements' errors. It is moved to where
both are least strained, by damped Gauss-Newton steps whose slopes are regressed over the whole ensemble.
"""

from dataclasses import dataclass

import numpy as np

from ...fitting.recording import Floats
from .most_probable import Residuals, most_probable

_ROUNDS, _CENTRE_ROUNDS = 7, 6
_NUDGE = 0.2  # in scores: wide, since the model's values are rounded and its time is in steps
_PLAUSIBLE_MISFIT = 1.5  # for each measurement. Beyond it the errors are taken to be larger (assumed)
_STUCK = 3  # times the median misfit


@dataclass(frozen=True, eq=False)
class Posterior:
    members: Floats
    centre: Floats
    """The most probable point that a search finds from their mean, which itself may fit poorly."""
    misfits: Floats
    """Of each member: the mean square of its residuals, in units of the widened errors."""
    widening: float
    """How many times larger than stated the errors had to be, for the model to explain the measurements."""


def smooth(residuals: Residuals, prior: Floats, random: np.random.Generator) -> Posterior:
    """`prior` has a row for each member, of independent standard scores. So must the true `residuals` be."""
    members, found = prior.copy(), np.array([residuals(member) for member in prior])
    noise = random.standard_normal(found.shape)
    noise -= noise.mean(axis=0)
    damping, widening, identity = np.ones(len(prior)), 1.0, np.eye(prior.shape[1])
    for _ in range(_ROUNDS):
        near = _near(found)
        slopes, bends = _regressed(members[near], found[near])
        surprise = found[near].mean(axis=0) - slopes @ members[near].mean(axis=0)
        widening = _widening(slopes @ slopes.T + bends, surprise)
        weighted = np.linalg.solve(bends + widening**2 * np.eye(len(slopes)), slopes)
        pulls = (found + widening * noise) @ weighted + (members - prior)
        stiffness = slopes.T @ weighted + damping[:, None, None] * identity
        tried = members - np.linalg.solve(stiffness, pulls[..., None])[..., 0]
        there = np.array([residuals(member) for member in tried])
        before = _squares(members - prior) + _squares(found / widening + noise)
        is_better = _squares(tried - prior) + _squares(there / widening + noise) < before
        members[is_better], found[is_better] = tried[is_better], there[is_better]
        damping = np.where(is_better, np.maximum(damping / 2, 1), 5 * damping)
    # With slopes of its own: the ensemble's are those of a wide region, and can lead astray.
    mean = members[_near(found)].mean(axis=0)
    centre = most_probable(
        lambda point: residuals(point) / widening, mean, nudge=_NUDGE, rounds=_CENTRE_ROUNDS, ftol=3e-3
    )
    return Posterior(members, centre, np.mean((found / widening) ** 2, axis=1), widening)


def _near(found: Floats) -> np.ndarray:
    """A few members that are far off would bend the slopes for all."""
    misfits = _squares(found)
    return misfits <= max(_STUCK * np.median(misfits), np.quantile(misfits, 0.85))


def _regressed(members: Floats, found: Floats) -> tuple[Floats, Floats]:
    """The slopes of the residuals, and the covariance of what straight lines leave of them."""
    moves, changes = members - members.mean(axis=0), found - found.mean(axis=0)
    slopes = np.linalg.lstsq(moves, changes)[0]
    left = changes - moves @ slopes
    return slopes.T, left.T @ left / (len(members) - len(slopes) - 1)


def _widening(explained: Floats, surprise: Floats) -> float:
    variances, directions = np.linalg.eigh(explained)
    squares, widening = (surprise @ directions) ** 2, 1.0
    while np.mean(squares / (np.maximum(variances, 0) + widening**2)) > _PLAUSIBLE_MISFIT:
        widening *= 1.1
    return widening


def _squares(rows: Floats) -> Floats:
    return np.sum(rows**2, axis=-1)
