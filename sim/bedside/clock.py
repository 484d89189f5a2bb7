"""Bedside time: SimPy on integer ticks, with a fixed order for what happens at the same tick."""

from collections.abc import Generator
from enum import IntEnum

import simpy
from simpy.events import EventPriority

Process = Generator[simpy.Event, None, None]


class Turn(IntEnum):
    """Of things due at one tick, the lower goes first. The kernel steps on after all of them."""

    DRIFT = 2  # 0 and 1 are SimPy's own
    FLUID = 3
    EVENT = 4
    POLICY = 5
    CARE = 6


class Later(simpy.Event):
    """Happens in its turn, at a tick that is not yet known."""

    def __init__(self, env: simpy.Environment, turn: Turn) -> None:
        super().__init__(env)
        self._turn = turn

    def set_for(self, tick: int) -> None:
        self._ok, self._value = True, None  # as simpy.Timeout does, which takes no priority
        self.env.schedule(self, EventPriority(self._turn), tick - self.env.now)


class At(Later):
    """Happens at a tick, in its turn."""

    def __init__(self, env: simpy.Environment, tick: int, turn: Turn) -> None:
        super().__init__(env, turn)
        self.set_for(tick)
