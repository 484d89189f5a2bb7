"""A passive patient on the `icu` ventilator, and the readings that a study takes there."""

import copy
import math
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from ....core.records import Floats
from ....patients import Patient
from ....scenarios import Scenario
from ...bedside.sensors import Samples
from ...bedside.simulation import Simulation
from ...kernel.world import FLAGS, FLOW, INSPIRING, PES, PRESSURE
from ...trials.baseline import undisturbed

USUAL_SETTINGS = {
    "device": {"preset": "icu", "pressure_noise": 0, "flow_noise": 0, "oesophageal": True},
    "tidal_volume": "6 mL/kg",
    "rate": 24,
    "inspiratory_time": 0.7,
    "fio2": 0.7,
    "flow_trigger": None,
    "pressure_limit": 100,
}
"""Where a study does not say (assumed). Readings are free of noise, which would move no median."""

CLINICAL_PAO2, _LEAST_FIO2, _TITRATION_MINUTES = 90.0, 0.3, 6  # assumed

_SAMPLE_RATE_HZ = 50
_HOLD_S, _SLOW_CYCLE_S = 2.0, 10.0
_HEARTBEATS_S = 1.5


class Held(NamedTuple):
    airway: float
    oesophageal: float


class Mechanics(NamedTuple):
    """In mL and cmH2O."""

    volume: float
    expiration: Held
    inspiration: Held

    @property
    def plateau(self) -> float:
        return self.inspiration.airway

    @property
    def driving_pressure(self) -> float:
        return self.inspiration.airway - self.expiration.airway

    @property
    def compliance(self) -> float:
        return self.volume / self.driving_pressure

    @property
    def chest_wall_elastance(self) -> float:
        return 1000 * (self.inspiration.oesophageal - self.expiration.oesophageal) / self.volume


class Examination:
    """It starts settled on its settings. `seed` keys the errors of the oesophageal balloon."""

    def __init__(self, patient: Patient, seed: int = 0, **settings: Any) -> None:
        given = {"seed": seed, "patient": undisturbed(patient), "ventilator": USUAL_SETTINGS | settings}
        # Calibration searches through this, and needs results that move smoothly with the patient.
        self.simulation = Simulation(Scenario.model_validate(given | {"steady_breaths": "integrate"}))

    def copy(self) -> Self:
        other = copy.copy(self)
        other.simulation = self.simulation.copy()
        return other

    def after(self, minutes: float, **settings: Any) -> Self:
        """Changes the settings, and runs on."""
        if settings:
            self.simulation.change_settings(settings)
        self.simulation.advance(60 * minutes)
        return self

    def with_clinical_oxygen(self) -> Self:
        """Sets FiO2 as the bedside would have, for a study that kept it."""
        for _ in range(_TITRATION_MINUTES):
            wanted = self.simulation.settings.fio2 * (CLINICAL_PAO2 / self.blood("pao2")) ** 0.6
            self.after(1, fio2=min(max(wanted, _LEAST_FIO2), 1))
        return self.after(2)

    @property
    def pf_ratio(self) -> float:
        return self.blood("pao2") / self.simulation.settings.fio2

    def blood(self, field: str) -> float:
        """A field of the kernel's `Blood`."""
        return float(getattr(self.simulation.world.exchange.blood, field))

    def mechanics(self, plateau_after_s: float = _HOLD_S) -> Mechanics:
        """Each hold is made on a copy, so that it disturbs nothing. The balloon needs a long one."""
        expiration = self.copy()._held("expiratory", _HOLD_S)
        inspiration = self.copy()._held("inspiratory", plateau_after_s)
        return Mechanics(self.simulation.settings.tidal_volume_ml, expiration, inspiration)

    def release_to(self, peep: float) -> float:
        """Drops PEEP in one slow breath. Gives the mL exhaled beyond what went in (Chen et al. 2020)."""
        simulation, rate = self.simulation, self.simulation.settings.rate
        simulation.change_settings({"rate": 60 / _SLOW_CYCLE_S})
        simulation.advance(1.5 * _SLOW_CYCLE_S)
        since_s = (simulation.tick - int(simulation.world.breath.start)) * simulation.step_s
        simulation.advance((_SLOW_CYCLE_S - since_s - 0.1) % _SLOW_CYCLE_S)
        simulation.change_settings({"peep": peep})
        flow = self._signals(_SLOW_CYCLE_S)[FLOW]
        simulation.change_settings({"rate": rate})
        return -float(flow.sum()) / 0.06 / _SAMPLE_RATE_HZ

    def _held(self, kind: Literal["inspiratory", "expiratory"], seconds: float) -> Held:
        self.simulation.request_hold(kind, seconds)
        signals = self._signals(seconds + 2.5 * 60 / self.simulation.settings.rate)
        in_phase = (signals[FLAGS].astype(int) & INSPIRING != 0) == (kind == "inspiratory")
        edges = np.flatnonzero(np.diff(in_phase, prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2]
        end = int(ends[np.argmax(ends - starts)]) - 1  # the last sample may hold the valve's opening
        airway = float(signals[PRESSURE, end - 1])
        if seconds < _HEARTBEATS_S:
            return Held(airway, math.nan)
        balloon = signals[PES, end - round(_HEARTBEATS_S * _SAMPLE_RATE_HZ) : end]
        return Held(airway, float(np.average(balloon, weights=np.hanning(len(balloon)))))

    def _signals(self, seconds: float) -> Floats:
        parts: list[Samples] = []
        simulation = self.simulation
        simulation.listen(
            parts.append, _SAMPLE_RATE_HZ, simulation.tick, simulation.tick + simulation.ticks(seconds)
        )
        simulation.advance(seconds)
        return Samples.joined(parts).signals
