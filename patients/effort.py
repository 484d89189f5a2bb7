"""The neural clock, and the EAdi and muscle pressure of each effort.

Both are one quadratic b-spline, with muscle pressure a knot behind. Each effort stretches and scales the
same shape, by draws that are keyed by the effort's number.
"""

import math
from typing import Annotated

import numpy as np

from ..core.jit import part
from ..core.random import normal
from ..core.records import Floats, Record
from .effort_spec import MAX_COEFFICIENTS, Effort

NEVER = 1e300
STRONGEST_EFFORT = 60.0  # cmH2O, assumed
_LEAD, _TRAIL = 3, 3  # zeros around the coefficients, so that both signals start and end at rest
_SLOTS = MAX_COEFFICIENTS + _LEAD + _TRAIL


class Drive(Record):
    """What efforts are drawn from. Times are in steps."""

    period: float
    peak_pmus: float
    edi_per_pmus: float
    knot_steps: float
    knots: int  # from the start of EAdi to the end of muscle pressure
    peak_knot: float  # of EAdi
    period_sigma: float
    peak_sigma: float
    length_sigma: float
    co2_gain: float
    co2_set_point: float
    entrained_every: int  # 0 for a free clock
    entrained_delay: float
    delay_sigma: float
    spline: Annotated[Floats, _SLOTS]  # coefficients of a spline that peaks at 1


class Muscles(Record):
    key: int
    resting_edi: float
    drive: Drive

    next_start: float
    number: int  # of the latest effort; -1 before the first
    timed_breaths: int
    active: bool
    entrained: bool
    start: int
    neural_end: float  # the peak of EAdi
    knots: int
    knots_per_step: float
    peak_pmus: float
    peak_edi: float
    spline: Annotated[Floats, _SLOTS]

    pmus: float
    edi: float


@part
def varied(key: int, number: int, sigma: float) -> float:
    """A log-normal factor whose mean is 1."""
    return math.exp(sigma * normal(key, number) - 0.5 * sigma * sigma)


@part
def is_passive(muscles: Muscles) -> bool:
    """Whether no effort is under way, and none is to come."""
    return not muscles.active and muscles.next_start == NEVER and muscles.drive.entrained_every == 0


@part
def entrain(muscles: Muscles, tick: int) -> None:
    """The ventilator has started a breath by itself."""
    drive = muscles.drive
    if drive.entrained_every > 0:
        muscles.timed_breaths += 1
        if muscles.timed_breaths % drive.entrained_every == 0 and not muscles.active:
            delay = drive.entrained_delay * varied(muscles.key, -muscles.timed_breaths, drive.delay_sigma)
            muscles.next_start = tick + delay


@part
def begin_effort(muscles: Muscles, tick: int, paco2: float) -> None:
    """Below the apnoeic threshold the clock runs on, and no effort is made."""
    drive = muscles.drive
    urge = 1.0 + drive.co2_gain * (paco2 - drive.co2_set_point)
    muscles.entrained = drive.entrained_every > 0
    if urge <= 0.0:
        muscles.next_start = NEVER if muscles.entrained else muscles.next_start + drive.period
        return
    muscles.number += 1
    draw = 3 * muscles.number + 1
    period = drive.period * varied(muscles.key, draw, drive.period_sigma) / min(0.75 + 0.25 * urge, 2.0)
    knot_steps = drive.knot_steps * varied(muscles.key, draw + 1, drive.length_sigma)
    knot_steps = min(knot_steps, period / drive.knots)  # an effort ends before the next one begins

    muscles.active = True
    muscles.start = tick
    muscles.next_start = NEVER if muscles.entrained else muscles.next_start + period
    muscles.neural_end = tick + drive.peak_knot * knot_steps
    muscles.knots = drive.knots
    muscles.knots_per_step = 1.0 / knot_steps
    peak = min(drive.peak_pmus * urge, STRONGEST_EFFORT)
    muscles.peak_pmus = peak * varied(muscles.key, draw + 2, drive.peak_sigma)
    muscles.peak_edi = muscles.peak_pmus * drive.edi_per_pmus
    # Copied, so that a change of drive waits for the next effort.
    for slot in range(drive.knots + 3):
        muscles.spline[slot] = drive.spline[slot]


@part
def contract(muscles: Muscles, tick: int) -> None:
    """Sets muscle pressure and EAdi for the middle of this step."""
    position = (tick - muscles.start + 0.5) * muscles.knots_per_step
    if position >= muscles.knots:
        muscles.active = False
        muscles.pmus, muscles.edi = 0.0, muscles.resting_edi
        return
    knot = np.uint64(position)
    along = position - float(knot)
    before, after = 0.5 * (1.0 - along) ** 2, 0.5 * along * along
    middle = 1.0 - before - after
    c0, c1 = muscles.spline[knot], muscles.spline[knot + np.uint64(1)]
    c2, c3 = muscles.spline[knot + np.uint64(2)], muscles.spline[knot + np.uint64(3)]
    muscles.pmus = muscles.peak_pmus * (before * c0 + middle * c1 + after * c2)
    muscles.edi = muscles.resting_edi + muscles.peak_edi * max(before * c1 + middle * c2 + after * c3, 0.0)


def start_muscles(muscles: Muscles, spec: Effort | None, key: int, step_s: float) -> None:
    muscles.key, muscles.number, muscles.next_start = key, -1, NEVER
    change_muscles(muscles, spec, 0, step_s)


def change_muscles(muscles: Muscles, spec: Effort | None, tick: int, step_s: float) -> None:
    """Sets the drive for the efforts to come. One that is under way runs its course."""
    muscles.resting_edi = spec.resting_edi if spec else 0.0
    if not muscles.active:
        muscles.edi = muscles.resting_edi
    if spec is None or spec.peak_pressure == 0:
        muscles.next_start, muscles.drive.entrained_every = NEVER, 0
        return

    drive = muscles.drive
    coefficients = effort_shape(spec)
    drive.spline[:] = 0
    drive.spline[_LEAD : _LEAD + len(coefficients)] = coefficients
    drive.knots = len(coefficients) + _LEAD
    drive.peak_knot = spline_peak(coefficients)[0]
    drive.knot_steps = spec.knot_spacing / step_s
    drive.period = 60 / spec.rate / step_s
    drive.peak_pmus = spec.peak_pressure
    drive.edi_per_pmus = 1 / spec.pressure_per_edi
    drive.period_sigma, drive.peak_sigma, drive.length_sigma = map(
        _log_sigma, (spec.rate_variability, spec.pressure_variability, spec.time_variability)
    )
    drive.co2_gain, drive.co2_set_point = spec.co2_gain, spec.co2_set_point
    was_entrained = drive.entrained_every > 0
    drive.entrained_every = int(spec.entrainment.ratio[-1]) if spec.entrainment else 0
    if spec.entrainment:
        drive.entrained_delay = spec.entrainment.delay / step_s
        drive.delay_sigma = _log_sigma(spec.entrainment.delay_variability)
        muscles.next_start = muscles.next_start if was_entrained else NEVER
    elif muscles.next_start == NEVER:
        at_rest = muscles.start + muscles.knots / muscles.knots_per_step if muscles.active else tick
        # A phase of its own, so that patient and ventilator do not start in step.
        phase = np.random.default_rng([int(muscles.key) % 2**64, tick]).uniform()
        muscles.next_start = at_rest + phase * drive.period


def _log_sigma(variation: float) -> float:
    return math.sqrt(math.log1p(variation**2))


def effort_shape(spec: Effort) -> Floats:
    """The b-spline coefficients of one effort, scaled so that the spline peaks at 1."""
    if spec.spline is not None:
        coefficients = np.array(spec.spline)
    else:
        rise = spec.inspiratory_time
        fall = min(spec.relaxation_time, 60 / spec.rate - rise - 3 * spec.knot_spacing)
        # Coefficient i has most weight 1.5 knots after its own.
        times = np.arange(1.5 * spec.knot_spacing, rise + fall, spec.knot_spacing)
        times = times if len(times) else np.array([rise])
        # Assumed: a ramp that rounds off into its peak, then a fall that starts briskly and tails off.
        rising = np.sin(np.pi / 2 * times / rise)
        falling = np.cos(np.pi / 2 * np.abs((times - rise) / fall) ** 0.8) ** 2
        coefficients = np.where(times <= rise, rising, falling)
    return coefficients / spline_peak(coefficients)[1]


def spline_peak(coefficients: Floats) -> tuple[float, float]:
    """Where a quadratic b-spline peaks, in knots from its start, and how high."""
    padded = np.pad(coefficients, 2)
    c0, c1, c2 = padded[:-2], padded[1:-1], padded[2:]
    bend = c0 - 2 * c1 + c2
    along = np.clip(np.divide(c0 - c1, bend, out=np.zeros_like(bend), where=bend < 0), 0, 1)
    values = (c0 + c1) / 2 + (c1 - c0) * along + bend * along**2 / 2
    knot = int(values.argmax())
    return knot + float(along[knot]), float(values[knot])
