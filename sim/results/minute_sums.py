"""Adds rows to the sums of their minutes, and hands those over a day at a time, so that memory stays flat.

Rows are added one by one and in order, so a sum is the same to the last bit however they are batched.
"""

import math
from typing import Any

import numpy as np

from ...core.jit import kernel, part
from ..kernel.world import Rows

DAY_MINUTES = 1440


class MinuteSums:
    def __init__(self) -> None:
        self.first = 0
        """The first minute that has not been taken."""
        self.totals: dict[str, Any] = {}
        """Of the days that have been taken."""
        self._end = self._held = 0
        self._sums: dict[str, Rows] = {}

    @property
    def has_days(self) -> bool:
        """A run that lasts no time has one, without minutes."""
        return self.first < max(self._end, 1)

    def end_after(self, minutes: int) -> None:
        self._end = minutes
        self._hold(self._held or DAY_MINUTES)

    def add(self, name: str, minutes: Rows, values: Rows) -> None:
        self._reach(minutes)
        _add_plain(self._sum(name), self.first, minutes, _floats(values))

    def add_known(self, name: str, minutes: Rows, values: Rows, weights: Rows) -> None:
        """Leaves out what is NaN or has no weight. The weights' sum is called `<name> count`."""
        self._reach(minutes)
        _add_known(self._sum(name), self._sum(f"{name} count"), self.first, minutes, _floats(values), weights)

    def add_shared(self, name: str, minutes: Rows, values: Rows, early: Rows, late: Rows) -> None:
        """The `early` share of each value goes to its minute, and the `late` share to the next."""
        self._reach(minutes)
        _add_shared(self._sum(name), self.first, minutes, _floats(values), early, late)

    def take_day(self) -> tuple[Rows, dict[str, Rows]]:
        """Its minutes, and their sums."""
        self._hold(max(self._held, DAY_MINUTES))
        minutes = np.arange(self.first, min(self.first + DAY_MINUTES, self._end))
        day = {name: sums[:DAY_MINUTES] for name, sums in self._sums.items()}
        self.totals = {name: self.totals.get(name, 0.0) + sums.sum() for name, sums in day.items()}
        self._sums = {name: sums[DAY_MINUTES:] for name, sums in self._sums.items()}
        self.first, self._held = self.first + DAY_MINUTES, self._held - len(minutes)
        return minutes, day

    def _reach(self, minutes: Rows) -> None:
        """To the minute after the last of these, which are in order."""
        if len(minutes) and (last := int(minutes[-1]) + 1 - self.first) >= self._held:
            self._hold(last + DAY_MINUTES)

    def _hold(self, minutes: int) -> None:
        if (held := min(minutes, self._end - self.first)) != self._held:
            added = np.zeros(max(held - self._held, 0))
            self._sums = {name: np.concatenate([sums[:held], added]) for name, sums in self._sums.items()}
            self._held = held

    def _sum(self, name: str) -> Rows:
        if name not in self._sums:
            self._sums[name] = np.zeros(self._held)
        return self._sums[name]


def _floats(values: Rows) -> Rows:
    return np.require(values, np.float64, ["C", "W"])


@part
def _place(sums: Rows, minute: int) -> int:
    """Only a row that lasts no time can fall outside the run."""
    return min(max(minute, 0), len(sums) - 1)


@kernel
def _add_plain(sums: Rows, first: int, minutes: Rows, values: Rows) -> None:
    for row in range(len(values) if len(sums) else 0):
        if values[row] != 0.0:
            sums[_place(sums, minutes[row] - first)] += values[row]


@kernel
def _add_known(sums: Rows, counts: Rows, first: int, minutes: Rows, values: Rows, weights: Rows) -> None:
    row, rows = 0, len(values) if len(sums) else 0
    while row < rows:
        minute, place = minutes[row], _place(sums, minutes[row] - first)
        total, count = sums[place], counts[place]
        while row < rows and minutes[row] == minute:
            if weights[row] > 0.0 and not math.isnan(values[row]):
                total += values[row] * weights[row]
                count += weights[row]
            row += 1
        sums[place], counts[place] = total, count


@kernel
def _add_shared(sums: Rows, first: int, minutes: Rows, values: Rows, early: Rows, late: Rows) -> None:
    for row in range(len(values) if len(sums) else 0):
        sums[_place(sums, minutes[row] - first)] += early[row] * values[row]
        if late[row] != 0.0:
            sums[_place(sums, minutes[row] - first + 1)] += late[row] * values[row]
