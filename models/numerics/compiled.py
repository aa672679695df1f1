"""Inner loops, compiled by Numba for the processor that they run on.

Importing Numba takes a third of a second, so a module that holds such loops is imported only where one is first
called. The machine code is kept on disk. That store notices changes to a loop's own file alone, so a loop's helpers
belong beside it. Each loop has a twin in plain NumPy, to which the tests hold it.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Loop = TypeVar("Loop", bound=Callable[..., Any])

# Neither a check for division by zero nor a separate multiply and add lets a loop run on several paths at once.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# Python never calls a helper, and a helper makes no array. So it needs neither wrappers nor counts of references,
# which are slow to compile.
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def compiled(loop: Loop) -> Loop:
    try:
        return cast(Loop, numba.njit(cache=True, **_OPTIONS)(loop))
    except RuntimeError:
        # There is no folder to write to, so each process compiles for itself.
        return cast(Loop, numba.njit(**_OPTIONS)(loop))


def helper(part: Loop) -> Loop:
    """For a part of compiled loops. It is inlined, as a call would keep its caller to one number at a time."""
    return cast(Loop, numba.njit(forceinline=True, **_HELPER_OPTIONS)(part))
