"""State that kernels change in place: NumPy records, declared as classes so that each field has a name."""

from functools import cache
from operator import itemgetter
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np


class Record:
    """Declares a record's fields: `float`, `int`, `bool`, another record, or `Annotated[Floats, length]`.

    The class is never instantiated. `new` gives a NumPy record with these fields, which numba takes by
    reference, and which `clone` copies.
    """


R = TypeVar("R", bound=Record)

Floats = np.ndarray[Any, np.dtype[np.float64]]

_SCALARS = {float: np.float64, int: np.int64, bool: np.bool_}


@cache
def dtype_of(declaration: type[Record]) -> np.dtype[Any]:
    fields: list[Any] = []
    for name, kind in get_type_hints(declaration, include_extras=True).items():
        if hasattr(np.void, name):
            raise TypeError(f"{declaration.__name__}.{name} would be hidden by NumPy's own attribute")
        if get_origin(kind) is Annotated:
            fields.append((name, np.float64, (get_args(kind)[1],)))
        else:
            fields.append((name, _SCALARS.get(kind) or dtype_of(kind)))
    # Properties, since np.record takes several microseconds to find a field by its attribute.
    attributes = {name: _field(name) for name, *_ in fields}
    scalar = type(declaration.__name__, (np.void,), {"__slots__": (), **attributes})
    return np.dtype((scalar, np.dtype(fields, align=True)))


def _field(name: str) -> property:
    def store(record: Any, value: Any) -> None:
        record[name] = value

    return property(itemgetter(name), store)


def new(declaration: type[R]) -> R:
    """A record of zeros."""
    return np.zeros(1, dtype_of(declaration))[0]


def boxed(record: Record) -> np.ndarray[Any, Any]:
    """The array of one that holds a record from `new` or `clone`, for a kernel that is called often.

    Given the record itself, numba has NumPy describe every field at each call, which takes up to 100 µs.
    """
    return cast(Any, record).base


def clone(record: R) -> R:
    """A deep copy, made as bytes because NumPy would copy field by field."""
    original: Any = record
    return np.frombuffer(bytearray(original.tobytes()), original.dtype)[0]
