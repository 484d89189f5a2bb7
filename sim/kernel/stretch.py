"""Plays a stretch of repeated breaths, each a blend of the integrated breaths at its two ends.

A stretch is counted in cycles, from one gas exchange to the next, early in each breath. The blood is moved on
at each exchange as ever. The rest of the world is blended only when someone looks, and is then integrated
through the cycle, for show: the cycle's row and its exchange still come from the blend. So looking changes
nothing, and whoever changes the world finds it in a true state, from which integration goes on.
"""

import math

from ...controllers.ventilator.circuit import Circuit
from ...controllers.ventilator.logic import Ventilator
from ...controllers.ventilator.sensing import HISTORY
from ...core.jit import part, pasted_part, rare_part
from ...core.record_memory import are_identical, float_places, move_towards, words
from ...core.records import Floats, Record
from ...patients.lungs.distension import forget_parabola
from ...patients.lungs.leap import Leap
from ...patients.lungs.mechanics import Lung
from .breath_records import BreathRecord
from .exchange import move_blood
from .step import take_steps
from .world import BREATH_ENDED, EXCHANGE_DUE, Aeration, World

_AERATION, _BREATH, _CIRCUIT, _LUNG, _VENTILATOR = map(
    float_places, (Aeration, BreathRecord, Circuit, Lung, Ventilator)
)
_NEVER = 2**62


class Stretch(Record):
    allowed: bool
    repeated: int  # breaths so far in the run
    length: int  # in cycles
    done: int
    clock: float  # when the breath of the present cycle was due
    is_shown: bool  # the world holds the state of the present cycle

    earliest: int  # the number of the first breath that a stretch may begin with
    longest: int  # what the error control allows the next one, or 0 for any length
    failures: int  # in a row
    made_up: float  # by the ventilator, as of the last exchange
    made_up_after: float  # and as of the last but one of the stretch
    leap: Leap
    before: World  # at its two ends
    after: World
    left: World  # as the kernel last left it


@part
def start_tick(due: float) -> int:
    """Of a timed breath, as `breath_due` has it."""
    return math.floor(due - 0.5) + 1


@part
def take_up_world(stretch: Stretch, world: World) -> None:
    """Any change that was made to the world from outside ends the stretch, whatever made it."""
    if not stretch.allowed:
        return
    left = stretch.left
    left.breath_rows, left.effort_rows, left.blood_rows = (
        world.breath_rows,
        world.effort_rows,
        world.blood_rows,
    )
    if not are_identical(words(world), words(left)):
        stretch.length = stretch.done = stretch.failures = 0
        stretch.earliest = world.breath.number + 1


@pasted_part
def leave_world(stretch: Stretch, world: World) -> None:
    if stretch.allowed:
        if stretch.done < stretch.length:
            _show(stretch, world)
        stretch.left = world


@pasted_part
def repeat_breath(stretch: Stretch, world: World, until: int, signals: Floats, first: int) -> int:
    """As `take_steps`, with the exchange done when it is due."""
    before, vent = stretch.before, world.ventilator
    next_breath = start_tick(stretch.clock + vent.period)
    end = next_breath + (before.tick - before.breath.start)
    if end <= until and len(signals) == 0:
        events, world.tick = BREATH_ENDED * (world.tick <= next_breath), end
    else:
        _show(stretch, world)
        refractory, vent.refractory_steps = vent.refractory_steps, _NEVER  # neither end was triggered
        events = take_steps(world, min(end, until), signals, first) & BREATH_ENDED
        vent.refractory_steps = refractory
    if events:
        _blend_row(stretch, world)
    if world.tick < end:
        return events

    stretch.done += 1
    stretch.repeated += 1
    stretch.clock += vent.period
    stretch.is_shown = False
    world.aeration = stretch.after.aeration
    move_towards(words(world.aeration), words(before.aeration), _AERATION, _share_left(stretch, stretch.done))
    if stretch.done == stretch.length:
        _show(stretch, world)
    move_blood(world)
    return events | EXCHANGE_DUE


@part
def _share_left(stretch: Stretch, done: int) -> float:
    return 1.0 - done / stretch.length


@part
def _blend_row(stretch: Stretch, world: World) -> None:
    """Of the breath that the present cycle ends."""
    world.last_breath = stretch.after.last_breath
    row, first, share = world.last_breath, stretch.before.last_breath, _share_left(stretch, stretch.done + 1)
    move_towards(words(row), words(first), _BREATH, share)
    blended_steps = (1.0 - share) * (row.end - row.start) + share * (first.end - first.start)
    row.number = first.number + stretch.done + 1
    row.start, row.end = start_tick(stretch.clock), start_tick(stretch.clock + world.ventilator.period)
    row.inspiration_end = row.start + (first.inspiration_end - first.start)
    # A period that is no whole number of steps gives some breaths one more step at PEEP.
    row.pressure_sum += row.peep * (row.end - row.start - blended_steps)


@rare_part
def _show(stretch: Stretch, world: World) -> None:
    """Gives the world the state at the start of the present cycle, unless it has had it."""
    if stretch.is_shown:
        return
    stretch.is_shown = True
    before, after, share = stretch.before, stretch.after, _share_left(stretch, stretch.done)
    world.lung, world.circuit, world.sensing = after.lung, after.circuit, after.sensing
    world.ventilator, world.breath, world.muscle_sum = after.ventilator, after.breath, after.muscle_sum
    move_towards(words(world.lung), words(before.lung), _LUNG, share)
    move_towards(words(world.circuit), words(before.circuit), _CIRCUIT, share)
    move_towards(words(world.ventilator), words(before.ventilator), _VENTILATOR, share)
    move_towards(words(world.breath), words(before.breath), _BREATH, share)
    forget_parabola(world.lung.layers)
    world.lung.drift = before.lung.drift + world.lung.drift_per_step * (world.tick - before.tick)
    world.ventilator.clock = stretch.clock
    world.breath.number, world.breath.start = before.breath.number + stretch.done, start_tick(stretch.clock)
    world.end_expiratory_pressure = world.breath.peep
    world.plateau, world.distended = world.aeration.plateau, world.aeration.distended
    if world.sensing.distorts:  # its history is kept by tick
        for ago in range(HISTORY):
            now, then = (world.tick - ago) % HISTORY, (after.tick - ago) % HISTORY
            world.sensing.pressures[now] = after.sensing.pressures[then]
            world.sensing.flows[now] = after.sensing.flows[then]
