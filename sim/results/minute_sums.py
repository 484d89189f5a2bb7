"""Adds rows to the sums of their minutes.

Rows are added one by one and in order, so a sum is the same to the last bit however they are batched.
"""

import math

from ...core.jit import kernel, part
from ..kernel.world import Rows


@part
def _place(sums: Rows, minute: int) -> int:
    """Only a row that lasts no time can fall outside the run."""
    return min(max(minute, 0), len(sums) - 1)


@kernel
def add_plain(sums: Rows, minutes: Rows, values: Rows) -> None:
    for row in range(len(values) if len(sums) else 0):
        if values[row] != 0.0:
            sums[_place(sums, minutes[row])] += values[row]


@kernel
def add_weighted(sums: Rows, counts: Rows, minutes: Rows, values: Rows, weights: Rows) -> None:
    """Leaves out what is NaN or has no weight."""
    row, rows = 0, len(values) if len(sums) else 0
    while row < rows:
        minute, place = minutes[row], _place(sums, minutes[row])
        total, count = sums[place], counts[place]
        while row < rows and minutes[row] == minute:
            if weights[row] > 0.0 and not math.isnan(values[row]):
                total += values[row] * weights[row]
                count += weights[row]
            row += 1
        sums[place], counts[place] = total, count


@kernel
def add_shared(sums: Rows, minutes: Rows, values: Rows, early: Rows, late: Rows) -> None:
    """The `early` share of each value goes to its minute, and the `late` share to the next."""
    for row in range(len(values) if len(sums) else 0):
        sums[_place(sums, minutes[row])] += early[row] * values[row]
        if late[row] != 0.0:
            sums[_place(sums, minutes[row] + 1)] += late[row] * values[row]
