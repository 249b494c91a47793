"""How kernels are compiled, and the array types that they take."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Records = Any  # a structured array, or one row of it, whose fields kernels read as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops vectorize. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Function) -> Function:
    """Compile `function` to run without the GIL, which the audio callback needs.

    A kernel may call only kernels of its own file: Numba's cache does not notice changes in other files.
    """
    import numba  # not at the top: the child process that reads the microphone needs only the types

    # Without `forceinline`, a fresh compile and the cache link differently optimized callees, which round differently.
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "forceinline": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable, so compile on every start
        return cast(Function, numba.njit(**options)(function))


def as_record(constants: Any) -> Any:
    """A dataclass of numbers as an array of one record. A bare record takes Numba ten times as long to pass."""
    values = dataclasses.asdict(constants)
    return np.array([tuple(values.values())], [(name, np.float64) for name in values])
