"""What happens to a simulation by the clock: drift, and the scenario's events."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

from ...core.errors import InputError, SimulationError
from ...core.random import generator
from ...patients import Drift
from ...scenarios import Event
from .clock import At, Process, Turn

if TYPE_CHECKING:
    from .simulation import Simulation

_IDLE_INTERVAL_S = 600.0  # how often a patient without drift is checked for having gained one
_DRAWS_KEPT = 4096  # four weeks of one patient


class ScenarioEvents:
    """Its place is kept in plain numbers, since a SimPy process cannot be copied."""

    def __init__(self) -> None:
        self._events_done = 0
        self._drift_due = 0
        self._drift_target = 1.0  # kept apart from the lung's, so that no policy can disturb the chain

    def start(self, simulation: Simulation) -> None:
        simulation = weakref.proxy(simulation)
        simulation.env.process(self._drift(simulation))
        simulation.env.process(self._events(simulation))

    def resume_drift(self, simulation: Simulation) -> None:
        """For drift that is switched on between two draws: it makes what is left of this interval's step."""
        if self._drift_due > simulation.tick:
            self._drift_target = float(simulation.world.lung.drift)
            self._aim(simulation)

    def _drift(self, simulation: Simulation) -> Process:
        """Draws the next elastance on a fixed grid of times, each from a stream of its own."""
        while True:
            yield At(simulation.env, self._drift_due, Turn.DRIFT)
            drift = simulation.patient.drift
            interval = simulation.ticks(drift.interval_s if drift else _IDLE_INTERVAL_S)
            self._drift_due = (simulation.tick // interval + 1) * interval
            self._aim(simulation)

    def _aim(self, simulation: Simulation) -> None:
        drift, lung = simulation.patient.drift, simulation.world.lung
        if drift is None:
            self._drift_target = float(lung.drift)
            return
        interval, left = simulation.ticks(drift.interval_s), self._drift_due - simulation.tick
        own_level = 1000 / simulation.patient.lung.compliance
        number = simulation.tick // interval
        key = simulation.scenario.seed, simulation.patient_number, number
        draw = _draws_of(drift)  # pyright: ignore[reportArgumentType]  (pydantic hashes frozen models)
        drawn = draw(own_level, self._drift_target, *key)
        self._drift_target = drawn + (self._drift_target - drawn) * max(1 - left / interval, 0)
        lung.drift_per_step = (self._drift_target - lung.drift) / left

    def _events(self, simulation: Simulation) -> Process:
        for event in sorted(simulation.scenario.events, key=lambda event: event.at)[self._events_done :]:
            yield At(simulation.env, simulation.ticks(event.at), Turn.EVENT)
            self._events_done += 1
            try:
                _happen(simulation, event)
            except InputError as error:
                raise SimulationError(
                    f"The event at {event.at:g} s does not suit the settings that were then in force: {error}"
                ) from None


@lru_cache(maxsize=4)
def _draws_of(drift: Drift) -> Callable[..., float]:
    """Gives the next factor. A patient's arms and forecasts all ask for the same ones, so they are kept."""

    @lru_cache(maxsize=_DRAWS_KEPT)
    def draw(own_level: float, factor: float, seed: int, patient: int, number: int) -> float:
        random = generator(seed, patient, "drift", number)
        return drift.draw_next(own_level * factor, own_level, random) / own_level

    return draw


def _happen(simulation: Simulation, event: Event) -> None:
    if event.patient:
        simulation.change_patient(event.patient)
    if event.ventilator:
        simulation.change_settings(event.ventilator)
    if event.hold:
        simulation.request_hold(event.hold, event.hold_time)
    if event.episode:
        simulation.start_episode(event.episode)
