"""Takes a patient through the stays of a recording, and measures them as the recording was measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...controllers import Settings
from ...fitting.recording import Floats
from ...patients import Patient
from ...scenarios import Scenario
from ..bedside.sensors import Samples
from ..bedside.settling import Stages
from ..bedside.simulation import Simulation
from ..kernel.world import FLOW, PRESSURE
from .draft import Draft
from .recoil import MARGIN_S, part_means
from .stays import Stay

UNDISTURBED = {"stop_when": None, "drift": None, "cardiac": None}
_STEP_S = 0.01
_MARGIN = round(MARGIN_S / _STEP_S)
_LONGEST_WAIT, _HURRIED, _CALM = 20, 8, 8  # breaths: a longer wait is hurried, and then left to calm down
_SAME_SIZE = 0.04  # a smaller difference is no new setting (assumed)


class LungSettled(Simulation):
    """Settles the units as a run does, and leaves the gases."""

    _settling = Stages((1024, 256, 64, 16, 4, 1), (1,) * 6, 1)


@dataclass(frozen=True, eq=False)
class Replayed:
    means: Floats
    """The `part_means` of the middle breath of each window."""
    gains_l: Floats
    """For each stay that has a `gain`."""
    last_breaths: Floats
    """For each stay with windows, peak pressure, volume in mL, driving pressure and plateau in its last."""


class Replay:
    """`draft` has the settings of the stay `base`. The others differ from it as was measured."""

    def __init__(self, draft: Draft, base: Stay, stays: Sequence[Stay]) -> None:
        self.stays = stays
        scenario = draft.searched(_STEP_S)
        self._settings = [_settings_of(stay, base, scenario.ventilator) for stay in stays]
        self._scenario: Scenario = scenario.model_copy(update={"ventilator": self._settings[0]})
        self.lowest_peep = min(
            one.peep for one, stay in zip(self._settings, stays, strict=True) if stay.windows
        )
        self.times_s = np.array([window.middle_s for stay in stays for window in stay.windows])
        """Of the windows."""

    def __call__(self, patient: Patient, drifts: Floats) -> Replayed:
        """`drifts` multiply the elastance at `times_s`. It starts at 1, and moves in straight lines."""
        run = _Run(self._scenario.model_copy(update={"patient": patient.model_copy(update=UNDISTURBED)}))
        run.course = np.r_[self.stays[0].start_s, self.times_s], np.r_[1, drifts]
        heard, gains = [], []
        for stay, settings, following in zip(
            self.stays, self._settings, [*self.stays[1:], None], strict=True
        ):
            run.begin(stay, settings)
            if stay.gain:
                gains.append(run.gain_over(stay.gain.breaths))
            heard += [(stay, window, run.hear(window.middle_s), run.pressures()) for window in stay.windows]
            if following:
                run.wait_until(following.start_s)
        run.advance(self.stays[-1].cycle_s + MARGIN_S)

        means, last = [], []
        for stay, window, parts, pressures in heard:
            pressure, flow = Samples.joined(parts).signals[[PRESSURE, FLOW]]
            means.append(part_means(pressure, flow, _STEP_S, stay.ti_s, stay.cycle_s))
            if window is stay.windows[-1]:
                own = slice(_MARGIN, -_MARGIN)
                last.append((pressure[own].max(), np.cumsum(flow[own]).max() * _STEP_S / 0.06, *pressures))
        return Replayed(np.array(means), np.array(gains), np.array(last))


class _Run(LungSettled):
    """Counts in breaths, and keeps the recording's time beside its own."""

    course: tuple[Floats, Floats]

    def begin(self, stay: Stay, settings: Settings) -> None:
        """At the start of a breath. A new rate would move that start, so it waits a step."""
        self._stay, self._first, self._done = stay, self.tick, 0
        self._period = round(60 / settings.rate / _STEP_S)
        self._apply(settings.model_copy(update={"rate": self.settings.rate}), new_device=False)
        if settings.rate != self.settings.rate:
            self._integrate(self.tick + 1)
            self._apply(settings, new_device=False)

    def gain_over(self, breaths: int) -> float:
        before = self._held_l()
        self._breathe(breaths, breaths)
        return self._held_l() - before

    def hear(self, time_s: float) -> list[Samples]:
        """The list fills with the breath at that time, once the run has passed it."""
        number = max(self._number_at(time_s), self._done + 1)
        self._wait(number - 1)
        parts: list[Samples] = []
        start = self._first + self._period
        self.listen(parts.append, 1 / _STEP_S, start - _MARGIN, start + self._period + _MARGIN)
        self._breathe(2, 2)
        return parts

    def pressures(self) -> tuple[float, float]:
        """The driving pressure and the plateau of the breath that has just ended."""
        breath = self.world.breath
        return breath.top_plateau - breath.start_recoil, breath.top_plateau

    def wait_until(self, time_s: float) -> None:
        self._wait(self._number_at(time_s))

    def _number_at(self, time_s: float) -> int:
        return round((time_s - self._stay.start_s) / self._stay.cycle_s)

    def _wait(self, number: int) -> None:
        if (left := number - self._done) > _LONGEST_WAIT:
            self._breathe(_HURRIED, left - _CALM)
        if (left := number - self._done) > 0:
            self._breathe(left, left)

    def _breathe(self, breaths: int, standing_for: int) -> None:
        lung, steps = self.world.lung, breaths * self._period
        self._first, self._done = self._first + steps, self._done + standing_for
        aim = np.interp(self._stay.start_s + self._done * self._stay.cycle_s, *self.course)
        lung.haste, lung.drift_per_step = standing_for / breaths, (aim - lung.drift) / steps
        self._integrate(self._first)
        lung.haste, lung.drift_per_step = 1, 0

    def _held_l(self) -> float:
        """Beyond the flow sensor."""
        device = self.settings.device
        hoses = device.circuit_compliance / 1000 if device.flow_sensor == "ventilator" else 0
        return float(self.world.lung.volume + hoses * self.world.circuit.pressure)


def _settings_of(stay: Stay, base: Stay, fitted: Settings) -> Settings:
    """Without triggers, and with a cycle of whole steps, so that each breath starts when it is expected."""
    cycle_s = 60 / fitted.rate + stay.cycle_s - base.cycle_s
    changes: dict[str, float | None] = {
        "peep": max(round(fitted.peep + stay.peep_cmh2o - base.peep_cmh2o, 1), 0),
        "rate": 60 / round(cycle_s, 2),
        "flow_trigger": None,
        "pressure_limit": 150,
        "inspiratory_time": fitted.inspiratory_time + (stay.ti_s - base.ti_s),
    }
    if abs((ratio := stay.size / base.size) - 1) > _SAME_SIZE:
        key = "tidal_volume" if fitted.mode == "vcv" else "pressure_above_peep"
        changes[key] = ratio * getattr(fitted, key)
    return fitted.changed(changes)
