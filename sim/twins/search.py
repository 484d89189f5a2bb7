"""Fits a draft's unknowns to a typical breath, by least squares on the closed loop with priors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError

from ...fitting.recording import Floats
from .draft import Draft, Unknown
from .most_probable import most_probable
from .playback import Pace, Played, play
from .typical import Typical

# All assumed.
_INDEPENDENT_EVERY_S = 0.1  # what is left after a fit is smooth, so samples are no separate evidence
_FIRST_ERROR = 0.04  # of each signal's range, until a fit has measured it
_LEAST_ERROR = 0.004
_VT_ERROR = 0.01
_PIP_ERROR_CMH2O = 0.4
_PEAK_FLOW_ERROR = 1.5  # times the RMSE of flow
_TIME_ERROR_S = 0.015
_NO_BREATH = 1e3  # each residual of a draft that cannot run, or never breathes


@dataclass(frozen=True, eq=False)
class Fit:
    draft: Draft
    errors: tuple[float, float]
    """The RMSE of pressure and of flow, with a floor."""
    cost: float
    """Minus the log of the posterior. It ranks drafts that are fitted to the same breath."""
    doubt: dict[str, float]
    """For each unknown, its posterior standard deviation over its prior one."""


def fit(
    draft: Draft, typical: Typical, pace: Pace, rounds: int, errors: tuple[float, float] | None = None
) -> Fit:
    """`errors` weigh pressure and flow against each other and the priors: pass those of an earlier fit."""
    from scipy.optimize import least_squares

    problem = _Problem(draft, typical, pace, errors)
    low, high = np.array([(u.score(u.low), u.score(u.high)) for u in draft.unknowns]).T
    start = np.clip([u.score(draft[u.key]) for u in draft.unknowns], low + 1e-3, high - 1e-3)
    # Counted from the start, because SciPy's first step is as long as the starting vector.
    found = least_squares(
        lambda change: problem.residuals(start + change),
        np.zeros(len(start)),
        lambda change: problem.jacobian(start + change),  # pyright: ignore[reportArgumentType]
        bounds=(low - start, high - start),
        max_nfev=rounds,
        ftol=2e-3,
        xtol=1e-4,
    )
    return problem.result(start + found.x, found.jac)


def tune(draft: Draft, unknowns: Sequence[Unknown], misfit: Callable[[Draft], Floats]) -> Draft:
    """Settles a few keys by the statistics of a run with noise, whose draws are the same each time."""

    def at(scores: Floats) -> Draft:
        return draft.having({u.key: u.value(z) for u, z in zip(unknowns, scores, strict=True)})

    # The nudge is wide, since such statistics move in jumps.
    usual = np.zeros(len(unknowns))
    found = most_probable(lambda scores: misfit(at(scores)), usual, nudge=0.25, rounds=7, ftol=0.01)
    return at(found).settled(unknowns)


def rmse(played: Played, typical: Typical) -> Floats:
    """Of pressure and of flow."""
    return np.sqrt(np.mean(_differences(played, typical) ** 2, axis=1))


def ranges(typical: Typical) -> Floats:
    """What errors of pressure and of flow are measured against. CPAP has next to no swing in pressure."""
    return np.maximum([np.ptp(typical.waves.pressure_cmh2o), np.ptp(typical.waves.flow_l_min)], [8, 1])


def _differences(played: Played, typical: Typical) -> Floats:
    ours, theirs = played.waves, typical.waves
    return np.array([ours.pressure_cmh2o - theirs.pressure_cmh2o, ours.flow_l_min - theirs.flow_l_min])


class _Problem:
    """Works in scores: each unknown's distance from its usual value, in prior standard deviations."""

    def __init__(
        self, draft: Draft, typical: Typical, pace: Pace, errors: tuple[float, float] | None
    ) -> None:
        self.draft, self.typical, self.pace = draft, typical, pace
        self.errors = np.array(errors) if errors else _FIRST_ERROR * ranges(typical)
        self.selected = typical.cycle_s / _INDEPENDENT_EVERY_S

    def at(self, scores: Floats) -> Draft:
        return self.draft.having(
            {u.key: u.value(z) for u, z in zip(self.draft.unknowns, scores, strict=True)}
        )

    def played(self, scores: Floats) -> Played | None:
        try:
            return play(self.at(scores), self.typical, self.pace, self.typical.stretched)
        except ValidationError:  # each key is within its range, but they do not go together
            return None

    def residuals(self, scores: Floats) -> Floats:
        samples = len(self.typical.waves.time_s)
        if (played := self.played(scores)) is None:
            return np.concatenate([np.full(2 * samples + 6, _NO_BREATH), scores])
        waves = _differences(played, self.typical) / self.errors[:, None] * np.sqrt(self.selected / samples)
        return np.concatenate([waves.ravel(), self.summaries(played), scores])

    def summaries(self, played: Played) -> Floats:
        typical = self.typical
        ours, theirs = played.waves.flow_l_min, typical.waves.flow_l_min
        peak_error = _PEAK_FLOW_ERROR * self.errors[1]
        return np.array(
            [
                (played.vt_ml / typical.vt_ml - 1) / _VT_ERROR,
                (played.waves.pressure_cmh2o.max() - typical.waves.pressure_cmh2o.max()) / _PIP_ERROR_CMH2O,
                (ours.max() - theirs.max()) / peak_error,
                (ours.min() - theirs.min()) / peak_error,
                (played.ti_s - typical.ti_s) / _TIME_ERROR_S * typical.stretched,
                (played.cycle_s / typical.cycle_s - 1) / _VT_ERROR * typical.stretched,
            ]
        )

    def jacobian(self, scores: Floats) -> Floats:
        here, columns = self.residuals(scores), []
        for index, unknown in enumerate(self.draft.unknowns):
            step = self.step(unknown, scores[index])
            moved = scores.copy()
            moved[index] += step
            there = self.residuals(moved)
            if there[0] == _NO_BREATH:
                there = np.concatenate([here[: -len(scores)], moved])
            columns.append((there - here) / step)
        return np.column_stack(columns)

    def step(self, unknown: Unknown, score: float) -> float:
        """Wide enough to see past the whole steps on which a ventilator triggers and cycles."""
        step = 0.06 if self.typical.stretched else 0.005
        if unknown.in_steps:
            step = 2 * self.pace.step_s / unknown.spread
        return step if score + step <= unknown.score(unknown.high) else -step

    def result(self, scores: Floats, jacobian: Floats) -> Fit:
        draft, played = self.at(scores), self.played(scores)
        if played is None:
            return Fit(draft, (self.errors[0], self.errors[1]), np.inf, {})
        errors = np.hypot(rmse(played, self.typical), _LEAST_ERROR * ranges(self.typical))
        cost = (
            self.selected * np.log(errors).sum() + (np.sum(self.summaries(played) ** 2) + scores @ scores) / 2
        )
        doubt = np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian)))
        keys = [unknown.key for unknown in draft.unknowns]
        return Fit(draft, (errors[0], errors[1]), float(cost), dict(zip(keys, doubt.tolist(), strict=True)))
