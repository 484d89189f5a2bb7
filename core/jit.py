"""The one way to compile with numba, with a cache that notices edits in other files.

numba keeps cached code for as long as the function's own file is unchanged, although it builds callees
and constants into it. Here the cache is also stamped with everything that the function reaches.
"""

import hashlib
import logging
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-add shortens the chain from one step to the next, and keeps NaN and infinity intact.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}

_njit: Any = numba.njit  # its stubs lack some options

log = logging.getLogger("ventloop")


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the machine code on disk."""
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if isinstance(dispatcher, Dispatcher):  # not so under NUMBA_DISABLE_JIT
        cast(Any, dispatcher)._cache = _DeepCache(function)
    return cast(F, dispatcher)


def part(function: F) -> F:
    """Compile a function that only kernels call, to be built into them."""
    return cast(F, _njit(no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function))


def rare_part(function: F) -> F:
    """A `part` that few steps call. It stays one copy, which keeps the loop small and compiling short."""
    return cast(F, _njit(no_cfunc_wrapper=True, **_OPTIONS)(function))


def pasted_part(function: F) -> F:
    """A `part` that calls large ones. It is pasted into its caller before either is compiled.

    numba compiles a function again inside every function above it, so each level over the step costs seconds.
    """
    return cast(F, _njit(inline="always", **_OPTIONS)(function))


def vector_part(function: F) -> F:
    """A `part` over finite numbers whose sums may be taken in any order, so that its loops vectorise."""
    return cast(F, _njit(no_cfunc_wrapper=True, error_model="numpy", fastmath=True)(function))


def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of a function's code and of the compiled functions and constants that it reaches."""
    return hashlib.sha256("\n".join([repr(_OPTIONS), *_describe(function, set())]).encode()).hexdigest()


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType):
        if id(value) not in seen:
            seen.add(id(value))
            yield repr(value.__defaults__)
            yield from _describe_code(value.__code__, value.__globals__, seen)
    elif isinstance(value, np.ndarray):
        yield value.tobytes().hex()
    elif isinstance(value, type) and issubclass(value, Enum):
        yield repr(list(value))
    elif isinstance(value, type) and issubclass(value, tuple):
        yield repr(getattr(value, "_fields", ()))
    elif isinstance(value, int | float | str | tuple | np.generic | np.dtype):
        yield repr(value)


def _describe_code(code: CodeType, scope: dict[str, Any], seen: set[int]) -> Iterator[str]:
    yield code.co_code.hex() + repr(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, scope, seen)
        else:
            yield repr(constant)
    for value in (scope[name] for name in code.co_names if name in scope):
        if not isinstance(value, ModuleType):
            yield from _describe(value, seen)
        elif value.__name__.partition(".")[0] not in ("math", "numba", "numpy"):
            for name in code.co_names:
                yield from _describe(vars(value).get(name), seen)


@cache
def _announce_compiling() -> None:
    log.info("Compiling for this machine. This takes under a minute, and later runs reuse it.")


class _DeepCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Stamped now and not at import, when callees further down the file do not exist yet.
        cast(Any, self)._cache_file._source_stamp = fingerprint(self._py_func)
        try:
            compiled = super().load_overload(sig, target_context)
        except (ImportError, AttributeError):  # the index names a class that an upgrade has since moved
            self.flush()
            compiled = None
        if compiled is None:
            _announce_compiling()
        return compiled
