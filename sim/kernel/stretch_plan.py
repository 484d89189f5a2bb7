"""Decides how many of the coming breaths are repeated, from the patient and the ventilator alone.

A copy of the world leaps to near the end of the stretch, and two breaths are integrated there. The stretch is
played only if the last of them is steady, is like the present one, and bears out what the leap foretold.
"""

import math

from ...controllers.ventilator.logic import controls_flow
from ...core.jit import part, pasted_part, rare_part
from ...core.records import Floats
from ...patients.disturbances import quiet_until
from ...patients.lungs.leap import leap_ahead
from ...patients.lungs.mechanics import own_recoil, update_recoil
from .exchange import exchange_gas
from .steadiness import are_alike, is_left_alone, is_steady, step_jitter
from .step import take_steps
from .stretch import Stretch
from .world import EXCHANGE_DUE, World

LONGEST_STRETCH = 256  # breaths
PROBES = 2  # the first lets what the leap got wrong die away
_SHORTEST_LEAP = 2
_LONGEST_WAIT = 64  # breaths, after failures in a row
_FORETOLD_WITHIN = 0.02  # cmH2O, at the floor and the top of the path of recoil


@pasted_part
def plan_stretch(stretch: Stretch, world: World, no_signals: Floats) -> None:
    """At a gas exchange."""
    made_up, stretch.made_up = stretch.made_up, world.ventilator.made_up
    follows_one, stretch.length, stretch.done = stretch.length > 0, 0, 0
    if world.last_breath.number < stretch.earliest or not is_left_alone(world):
        return
    jitter = 0.0 if follows_one else step_jitter(world)
    if not (follows_one or is_steady(world, made_up, jitter)):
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
        is_steady(after, stretch.made_up_after, 0.0) and are_alike(before.last_breath, after.last_breath)
    ):
        return False
    old, new, further = before.lung.path, after.lung.path, (leapt + PROBES) / leapt
    floor = old.floor + further * leap.floor_shift
    top = old.top + further * (leap.floor_shift + (leap.gain - 1.0) * (old.top - old.floor))
    missed = max(abs(new.floor - floor), abs(new.top - top))
    return after.lung.recruitable == 0.0 or missed <= _FORETOLD_WITHIN + jitter
