"""Decides whether the coming breaths may be repeated, and for how long, from the patient and ventilator alone.

A copy of the world leaps to near the end of the stretch, and two breaths are integrated there. The stretch is
played only if the last of them is steady, is like the present one, and bears out what the leap foretold.
"""

import math

from ...controllers.ventilator.logic import BY_BACKUP, INSPIRATION, controls_flow
from ...core.jit import part, pasted_part, rare_part
from ...core.records import Floats
from ...patients.disturbances import quiet_until
from ...patients.effort import is_passive
from ...patients.lungs.leap import MOST_CHANGE, leap_ahead
from ...patients.lungs.mechanics import own_recoil, update_recoil
from ...patients.lungs.recoil_path import MOST_POINTS
from .breath_records import BreathRecord
from .exchange import exchange_gas
from .step import EXCHANGE_DUE, take_steps
from .stretch import Stretch
from .world import LONGEST_EXCHANGE_S, World

LONGEST_STRETCH = 256  # breaths
PROBES = 2  # the first lets what the leap got wrong die away
_SHORTEST_LEAP = 2
_LONGEST_WAIT = 64  # breaths, after failures in a row

# What a steady breath may leave changed. These bound the error, and `benchmarks/repeats.py` measures it.
_PRESSURE_CLOSURE = 0.001  # of its rise in recoil
_VOLUME_CLOSURE = 0.003  # of its volume
_OPEN_CLOSURE = 0.0005  # of the lung
_FORETOLD_WITHIN = 0.02  # cmH2O
_CLEAR_OF_THE_LIMIT = 0.25  # cmH2O, so that no breath between the two ends can meet it


@pasted_part
def plan_stretch(stretch: Stretch, world: World, no_signals: Floats) -> None:
    """At a gas exchange."""
    made_up, stretch.made_up = stretch.made_up, world.ventilator.made_up
    follows_one, stretch.length, stretch.done = stretch.length > 0, 0, 0
    if world.last_breath.number < stretch.earliest or not _is_left_alone(world):
        return
    jitter = 0.0 if follows_one else _jitter(world)
    if not (follows_one or _is_steady(world, made_up, jitter)):
        return
    period = world.ventilator.period
    most = stretch.longest or LONGEST_STRETCH
    quiet = quiet_until(world.disturbances, world.tick, world.tick + math.ceil((most + 1) * period))
    most = min(most, int((quiet - world.tick - 1 - PROBES) / period))
    if most < _SHORTEST_LEAP + PROBES:
        return

    stretch.before, stretch.after = world, world
    leapt = _leap(stretch, most - PROBES)
    if leapt >= _SHORTEST_LEAP and _probe(stretch, no_signals) and _holds_good(stretch, leapt, jitter):
        stretch.length, stretch.clock, stretch.is_shown = leapt + PROBES, world.ventilator.clock, True
        stretch.longest, stretch.failures = min(2 * (stretch.longest or most), LONGEST_STRETCH), 0
    else:
        stretch.longest = max(leapt // 2, _SHORTEST_LEAP + PROBES)
        stretch.earliest = world.breath.number + min(2**stretch.failures, _LONGEST_WAIT) - 1
        stretch.failures = min(stretch.failures + 1, 32)


@part
def _is_left_alone(world: World) -> bool:
    """Whether nothing but the ventilator's clock has a say in the coming breaths."""
    vent, disturbances = world.ventilator, world.disturbances
    return (
        is_passive(world.muscles)
        and disturbances.heart_size == 0.0
        and disturbances.deforming.chance == 0.0
        and not world.mode_adapts
        and vent.inspire_at == vent.expire_at == vent.inspiratory_hold == vent.expiratory_hold == 0
        and world.lung.haste == 1.0
        and not world.lung.units_are_held
    )


@part
def _trapped(world: World) -> float:
    """The recoil that the last breath's expiration had yet to lose."""
    last = world.last_breath
    return max(last.start_recoil - max(last.set_peep, world.lung.airways.opening_pressure), 0.0)


@part
def _jitter(world: World) -> float:
    """About the most recoil that one more step of expiration takes, where the period is no whole number."""
    lung, trapped = world.lung, _trapped(world)
    if world.ventilator.period % 1.0 == 0.0:
        return 0.0
    by_flow = (
        trapped * lung.slope * lung.step_s / (lung.outflow_resistance + world.circuit.expiratory_resistance)
    )
    return 1.5 * min(by_flow, trapped) + abs(lung.viscoelastic.pressure) * (1.0 - lung.viscoelastic.decay)


@rare_part
def _is_steady(world: World, made_up: float, jitter: float) -> bool:
    """Whether the cycle that has just ended was an ordinary one, which left things as it found them."""
    vent, lung, last, breath = world.ventilator, world.lung, world.last_breath, world.breath
    steps, rise = last.end - last.start, last.top_recoil - last.start_recoil
    volume = last.top_volume - last.start_volume
    ordinary = (
        last.trigger == breath.trigger <= BY_BACKUP
        and last.effort < 0
        and last.ineffective_efforts == last.episodes == breath.episodes == last.deformation == 0
        and not last.held
        and math.isnan(last.total_peep)
        and math.isnan(breath.total_peep)
        and abs(steps - vent.period) < 1.0
        and last.end - last.inspiration_end > vent.shortest_expiration + 1
        and vent.phase == INSPIRATION
        and steps == world.exchange.blood.steps
        and (steps + 2) * lung.step_s < LONGEST_EXCHANGE_S
        and world.aeration.fresh > 0.0
        and lung.path.points <= MOST_POINTS
        and not (controls_flow(vent.plan) and last.peak_pressure > vent.plan.ceiling - _CLEAR_OF_THE_LIMIT)
    )
    if not (ordinary and rise > 0.0 and volume > 0.0):
        return False
    # Trapped gas and tissue stress fade over several breaths, so one breath shows only a share of what is left.
    fading = min(rise / (rise + _trapped(world)), 1.0 - lung.viscoelastic.decay**steps)
    return (
        abs(breath.start_recoil - last.start_recoil) <= _PRESSURE_CLOSURE * fading * rise + jitter
        and abs(breath.start_volume - last.start_volume)
        <= _VOLUME_CLOSURE * fading * volume + jitter / lung.slope
        and abs(breath.start_open - last.start_open) <= _OPEN_CLOSURE
        and abs(vent.made_up - made_up) <= _PRESSURE_CLOSURE * volume
    )


@pasted_part
def _leap(stretch: Stretch, most: int) -> int:
    world, leap = stretch.after, stretch.leap
    vent, last = world.ventilator, world.last_breath
    leap.steps, leap.tidal_volume, leap.yielding = vent.period, last.top_volume - last.start_volume, 0.0
    if not controls_flow(vent.plan):
        # As for one compartment, whose filling has this share still to go.
        unfilled = 1.0 - (last.top_recoil - last.start_recoil) / (last.peak_pressure - last.start_recoil)
        unfilled = min(max(unfilled, 1e-9), 0.999)
        leap.yielding = 1.0 + unfilled * math.log(unfilled) / (1.0 - unfilled)
    leapt = leap_ahead(world.lung, leap, most)

    steps = round(leapt * vent.period)
    world.tick += steps
    world.blood_due += steps
    world.exchange.blood.tick += steps
    world.breath.start += steps
    world.breath.number += leapt
    return leapt


@pasted_part
def _probe(stretch: Stretch, no_signals: Floats) -> bool:
    """Integrates the last breaths of the stretch. False if one of them does not keep to the clock."""
    world, lung, period = stretch.after, stretch.after.lung, stretch.after.ventilator.period
    for _ in range(PROBES):
        stretch.made_up_after, start = world.ventilator.made_up, world.breath.start
        due = start + round(period)  # always alike, so that the ends of stretches can be compared
        world.ventilator.clock = due - period
        if take_steps(world, due - 1, no_signals, world.tick):
            return False
        volume, stress = lung.volume, lung.viscoelastic.pressure
        if take_steps(world, due, no_signals, world.tick):
            return False
        _end_on_time(world, due - start - period, volume, stress)
        while not take_steps(world, world.blood_due, no_signals, world.tick) & EXCHANGE_DUE:
            pass
        exchange_gas(world)
        if world.breath.start != due or world.last_breath.start != start:
            return False
    return True


@part
def _end_on_time(world: World, too_long: float, volume: float, stress: float) -> None:
    """Takes back this share of the last step, which began with this volume and tissue stress.

    Whole steps make one expiration longer than the next. A breath that stands for many must have the mean.
    """
    lung, change = world.lung, too_long * (volume - world.lung.volume)
    was_lowest = lung.lowest == own_recoil(lung)
    lung.volume += change
    lung.exhaled -= change
    world.breath.emptied += change
    lung.viscoelastic.pressure += too_long * (stress - lung.viscoelastic.pressure)
    update_recoil(lung)
    lung.lowest = own_recoil(lung) if was_lowest else lung.lowest


@rare_part
def _holds_good(stretch: Stretch, leapt: int, jitter: float) -> bool:
    before, after, leap = stretch.before, stretch.after, stretch.leap
    if after.tick - after.breath.start != before.tick - before.breath.start:
        return False
    if not (
        _is_steady(after, stretch.made_up_after, 0.0) and _are_alike(before.last_breath, after.last_breath)
    ):
        return False
    old, new, further = before.lung.path, after.lung.path, (leapt + PROBES) / leapt
    floor = old.floor + further * leap.floor_shift
    top = old.top + further * (leap.floor_shift + (leap.gain - 1.0) * (old.top - old.floor))
    missed = max(abs(new.floor - floor), abs(new.top - top))
    return after.lung.recruitable == 0.0 or missed <= _FORETOLD_WITHIN + jitter


@part
def _are_alike(one: BreathRecord, other: BreathRecord) -> bool:
    rise = one.top_recoil - one.start_recoil
    return (
        (one.cycle, one.inflow_steps, one.limited) == (other.cycle, other.inflow_steps, other.limited)
        and abs(other.inspired - one.inspired) <= 3 * MOST_CHANGE * one.inspired
        and abs(other.top_recoil - other.start_recoil - rise) <= 3 * MOST_CHANGE * rise
    )
