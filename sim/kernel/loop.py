"""The loop that Python calls: it integrates or repeats breaths, and fills the tables."""

import math

from ...core.jit import kernel
from ...core.records import Floats
from ...patients.blood.stop import watch_blood
from .exchange import exchange_gas
from .step import take_steps
from .stretch import Stretch, leave_world, repeat_breath, take_up_world
from .stretch_plan import plan_stretch
from .world import BREATH_ENDED, EFFORT_ENDED, EXCHANGE_DUE, HOLD_ENDED, Rows, World


@kernel
def advance(
    worlds: Rows, stretches: Rows, until: int, breaths: Rows, efforts: Rows, bloods: Rows, signals: Floats
) -> tuple[int, bool]:
    """Goes to tick `until`, a full table, a call for the mode, a hold's end, or a stop.

    The world and its stretch come `boxed`, and `signals` is filled if it has rows. It gives the tick, and
    False if any of those or a breakdown calls for attention.
    """
    world: World = worlds[0]
    stretch: Stretch = stretches[0]
    first, events = world.tick, 0
    take_up_world(stretch, world)
    while world.tick < until and not (world.mode_is_due or world.ventilator.faulted or events & HOLD_ENDED):
        if stretch.done < stretch.length:
            events = repeat_breath(stretch, world, until, signals, first)
        else:
            events = take_steps(world, until, signals, first)
            if events & EXCHANGE_DUE:
                exchange_gas(world)

        if events & EFFORT_ENDED:
            efforts[world.effort_rows] = world.effort
            world.effort_rows += 1
            until = world.tick if world.effort_rows == len(efforts) else until
        if events & BREATH_ENDED:
            breaths[world.breath_rows] = world.last_breath
            world.breath_rows += 1
            until = world.tick if world.breath_rows == len(breaths) else until
        if events & EXCHANGE_DUE:
            bloods[world.blood_rows] = world.exchange.blood
            world.blood_rows += 1
            until = world.tick if world.blood_rows == len(bloods) else until
            until = world.tick if watch_blood(world.watch, world.exchange.blood) else until
            if stretch.allowed and stretch.done == stretch.length:
                plan_stretch(stretch, world, signals[:0])
    leave_world(stretch, world)
    is_full = (
        world.breath_rows == len(breaths)
        or world.effort_rows == len(efforts)
        or world.blood_rows == len(bloods)
    )
    is_called = world.mode_is_due or world.ventilator.faulted or world.watch.stopped
    is_routine = not (is_full or is_called or events & HOLD_ENDED)
    return world.tick, is_routine and math.isfinite(world.lung.pressure)
