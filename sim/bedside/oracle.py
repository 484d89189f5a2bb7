"""The oracle's objective, and its view of what other settings would do."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ...controllers import Foresee, Limits, Settings
from ...core.errors import InputError, SimulationError
from ..kernel.world import Rows
from ..results.column_types import Columns, Records
from ..results.columns import ColumnsOnDemand, true_elastance
from ..results.forecast import can_be_foreseen, mean_of
from ..results.labels import connected
from ..results.stops import PatientStopped
from ..results.trial_outcomes import Outcome, TrialOutcomes, trial_outcomes
from .simulation import Simulation

# All assumed.
PLATEAU_PENALTY = 0.05
SAFETY_MARGIN = 0.05  # of a safety outcome's value, if the trial gives no margin
_ROOM_FOR_DRIFT = 1.0  # cmH2O under the plateau limit
_REFERENCE_S = 160.0


def objective(breaths: Rows | Records, limits: Limits) -> Rows:
    """True elastance in cmH2O/L, and 5% more for each cmH2O of plateau past the limit. Lower is better.

    NaN for a breath that moved no gas, or went into the room.
    """
    excess = np.maximum(breaths["top_plateau"] - limits.max_plateau, 0)
    return np.where(connected(breaths), true_elastance(breaths) * (1 + PLATEAU_PENALTY * excess), np.nan)


class Foresight:
    """Carries out one policy's `Foresee` steps."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._bounds: tuple[int, list[tuple[Outcome, float]]] = -1, []

    @cached_property
    def _outcomes(self) -> TrialOutcomes | None:
        scenario = self._simulation.scenario
        return trial_outcomes(scenario) if scenario.trial else None

    def foresee(self, step: Foresee) -> dict[str, Any]:
        """Each value is infinite for an option that is refused, gives no breath, or ends in a stop."""
        futures = _futures(self._simulation, step)
        seen: dict[str, Any] = {"true_plateaus_cmh2o": tuple(future.plateau for future in futures)}
        if self._outcomes is None:
            return seen | {"true_objectives": tuple(future.objective for future in futures)}
        return seen | {
            "true_objectives": tuple(future.signed(self._outcomes.primary) for future in futures),
            "true_excesses": tuple(map(self._excess, futures)),
        }

    def _excess(self, future: "_Future") -> float:
        """A cmH2O of plateau, a point of saturation or 1% of a safety outcome past its limit counts 1."""
        if not math.isfinite(future.plateau):
            return math.inf
        limits = self._simulation.scenario.limits
        saturation = float(future.bloods["saturation"].mean()) if len(future.bloods) else 1.0
        past = [
            future.plateau + _ROOM_FOR_DRIFT - limits.max_plateau,
            100 * (limits.min_saturation - saturation),
            *(
                100 * (future.signed(outcome) - bound) / _scale(outcome, bound)
                for outcome, bound in self._safety_bounds()
            ),
        ]
        return sum(max(value, 0) for value in past)

    def _safety_bounds(self) -> list[tuple[Outcome, float]]:
        """What the scenario's own PEEP would give now, and a margin."""
        simulation = self._simulation
        if self._bounds[0] != simulation.tick and self._outcomes:
            peep = simulation.scenario.limits.peep_within(simulation.scenario.ventilator.peep)
            (usual,) = _futures(simulation, Foresee(({"peep": peep},), _REFERENCE_S))
            values = [(one, usual.signed(one)) for one in self._outcomes.safety if can_be_foreseen(one.name)]
            bounds = [(one, value + (one.margin or SAFETY_MARGIN * abs(value))) for one, value in values]
            self._bounds = simulation.tick, [pair for pair in bounds if math.isfinite(pair[1])]
        return self._bounds[1]


def _scale(outcome: Outcome, bound: float) -> float:
    return 100.0 if outcome.name.endswith("_pct") else abs(bound) or 1.0


def _futures(simulation: Simulation, step: Foresee) -> list["_Future"]:
    futures = [_Future(simulation) for _ in step.options]
    with suppress(SimulationError):
        prepared = simulation.copy() if step.first else simulation
        for settings, seconds in step.first:
            prepared.change_settings(settings)
            prepared.advance(seconds)
        for option, future in zip(step.options, futures, strict=True):
            with suppress(SimulationError):
                _try(prepared.copy(), option, step.seconds, future)
    return futures


def _try(trial: Simulation, option: Mapping[str, Any], seconds: float, future: "_Future") -> None:
    try:
        trial.change_settings(option)
    except InputError:
        if set(option) <= set(Settings.model_fields):
            return  # the ventilator would refuse it
        raise
    trial.advance(0.75 * seconds)
    trial.flush()
    trial.listener = future
    try:
        trial.advance(0.25 * seconds)
    except PatientStopped:
        future.forget()
    else:
        trial.flush()


class _Future:
    """The last quarter of one option's run."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._limits = simulation, simulation.scenario.limits
        self.forget()

    def forget(self) -> None:
        self.breaths: Rows = np.empty(0)
        self.bloods: Rows = np.empty(0)

    @property
    def objective(self) -> float:
        return float(objective(self.breaths, self._limits).mean()) if len(self.breaths) else math.inf

    @property
    def plateau(self) -> float:
        return float(self.breaths["top_plateau"].mean()) if len(self.breaths) else math.inf

    def signed(self, outcome: Outcome) -> float:
        """So that lower is better."""
        if not (len(self.breaths) and len(self.bloods)):
            return math.inf
        value = mean_of(outcome.name, self._columns, self.bloods, self._limits)
        return math.inf if math.isnan(value) else value if outcome.better == "lower" else -value

    @cached_property
    def _columns(self) -> Columns:
        simulation = self._simulation
        table = ColumnsOnDemand(
            Records(self.breaths, simulation.steps_per_second, simulation.scenario.labels)
        )
        table["true_objective"] = objective(self.breaths, self._limits)
        return table

    def on_rows(self, breaths: Rows, efforts: Rows, bloods: Rows) -> None:
        breaths = breaths[~np.isnan(objective(breaths, self._limits))]
        self.breaths = np.concatenate([self.breaths, breaths]) if len(self.breaths) else breaths
        self.bloods = np.concatenate([self.bloods, bloods]) if len(self.bloods) else bloods.copy()

    def on_settings(self, tick: int, settings: Settings) -> None:
        pass
