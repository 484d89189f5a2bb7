"""Running a draft: for one settled breath, or for a recording like the real one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...fitting import Breaths, Recording, find_breaths
from ...fitting.recording import Floats
from ...scenarios import Scenario
from ..bedside.sensors import Samples
from ..bedside.settling import LUNG_ALONE
from ..bedside.simulation import Simulation
from ..kernel.world import BREATH, FLOW, PRESSURE
from .draft import SHIFT, TURN, Draft
from .typical import Typical, Waves, stretch

_MARGIN_S = 0.5  # kept on each side of the breath, for the shift


class RoughlySettled(Simulation):
    _settling = LUNG_ALONE


@dataclass(frozen=True)
class Pace:
    step_s: float
    settling_s: float
    simulation: type[Simulation] = Simulation


AS_PLAYED = Pace(step_s=0.01, settling_s=300)
"""For the breath that is laid over the recording's."""


@dataclass(frozen=True, eq=False)
class Played:
    """A draft's breath, sampled at the times of the recording's typical one."""

    waves: Waves
    ti_s: float
    cycle_s: float
    vt_ml: float


def record_scenario(scenario: Scenario, start_s: float, seconds: float, sample_rate_hz: float) -> Recording:
    """What a bedside would record of a scenario, with no policy at work."""
    return _listen(Simulation, scenario, start_s, seconds, sample_rate_hz).recording()


def simulated_breaths(scenario: Scenario, choose: Callable[[Breaths], Breaths] = Breaths.usable) -> Breaths:
    """A quarter of an hour's breaths, measured as a recording's are."""
    return choose(find_breaths(record_scenario(scenario, 0, 900, scenario.output.sample_rate)))


def play(draft: Draft, typical: Typical, pace: Pace, stretched: bool) -> Played | None:
    """The last whole breath of a run without noise or variability, or None if there is none."""
    step_s, shift = pace.step_s, draft[SHIFT]
    scenario = draft.searched(step_s)
    samples = _listen(
        pace.simulation, scenario, pace.settling_s, 2 * (typical.cycle_s + _MARGIN_S), 1 / step_s
    )
    pressure, flow, number = samples.signals[[PRESSURE, FLOW, BREATH]]
    starts = np.flatnonzero(np.diff(number[: -round(_MARGIN_S / step_s)])) + 1
    if len(starts) < 2:
        return None
    start, end = starts[-2:]
    ti_s, cycle_s = _turn(flow[start:end]) * step_s - shift, (end - start) * step_s
    vt_ml = float(np.maximum(flow[start : start + round((ti_s + shift) / step_s)], 0).sum()) * step_s / 0.06
    ti_s += draft.values.get(TURN, 0)

    time_s, width_s = typical.waves.time_s, typical.waves.interval_s
    if stretched and 0 < ti_s < cycle_s:
        time_s = stretch(time_s, (typical.ti_s, typical.cycle_s), (ti_s, cycle_s))
    first = start + (time_s + shift) / step_s
    pressure, flow = (_means(signal, first, width_s / step_s) for signal in (pressure, flow))
    return Played(Waves(typical.waves.time_s, pressure, flow), ti_s, cycle_s, vt_ml)


def _listen(
    kind: type[Simulation], scenario: Scenario, start_s: float, seconds: float, sample_rate_hz: float
) -> Samples:
    # The recording says nothing of the gases or the circulation, so neither may stop the run.
    patient = scenario.patient_of().model_copy(update={"stop_when": None})
    simulation = kind(scenario.model_copy(update={"patient": patient, "cohort": None}))
    parts: list[Samples] = []
    simulation.listen(parts.append, sample_rate_hz, simulation.ticks(start_s))
    simulation.advance(start_s + seconds)
    return Samples.joined(parts)


def _turn(flow: Floats) -> float:
    """The step, with its fraction, at which outflow begins in earnest."""
    peak = int(flow.argmax())
    threshold = 0.1 * flow[peak:].min()
    after = peak + int(np.argmax(flow[peak:] < threshold))
    if after == peak:
        return float(len(flow))
    return after - 0.5 + (flow[after - 1] - threshold) / (flow[after - 1] - flow[after])


def _means(signal: Floats, first: Floats, width: float) -> Floats:
    """The mean of a stepwise signal over intervals that need not begin or end on a step."""
    steps, total = np.arange(len(signal) + 1), np.concatenate([[0], np.cumsum(signal)])
    return (np.interp(first + width, steps, total) - np.interp(first, steps, total)) / width
