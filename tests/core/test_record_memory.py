import math
from typing import Annotated

import numba
import pytest

from ventloop.core.record_memory import are_identical, float_places, move_towards, words
from ventloop.core.records import Floats, Record, boxed, clone, new


class Inner(Record):
    count: int
    values: Annotated[Floats, 3]


class Outer(Record):
    on: bool
    level: float
    inner: Inner


PLACES = float_places(Outer)


def blend(one, other, share):
    move_towards(words(one), words(other), PLACES, share)


@pytest.mark.parametrize("blend", [blend, numba.njit(blend)], ids=["python", "compiled"])
def test_a_blend_moves_the_floats_alone(blend):
    one, other = new(Outer), new(Outer)
    one.on, one.level, one.inner.count, one.inner.values = True, 1, 7, [0, math.inf, -4]
    other.level, other.inner.count, other.inner.values = 3, 11, [8, math.inf, 4]
    blend(one, other, 0.25)
    assert (one.on, one.level, one.inner.count, *one.inner.values) == (True, 1.5, 7, 2, math.inf, -2)


def test_records_are_compared_by_their_bits():
    one = new(Outer)
    one.level = math.nan
    other = clone(one)
    assert are_identical(words(one), words(other))
    other.inner.values[2] = 5e-324
    assert not are_identical(words(one), words(other))


def test_a_box_holds_the_record_itself():
    for record in (new(Outer), clone(new(Outer))):
        boxed(record)[0].level = 2
        assert record.level == 2
