"""The one way in which functions are compiled.

numba renews a cached kernel only when its own file changes. After editing a file that kernels in
other files call, delete this folder's ``__pycache__``.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable

# Everything but the licence to assume that there is no NaN or infinity, which mark gaps
# and coefficients to leave alone.
_FAST_MATH = frozenset({"contract", "reassoc", "arcp", "nsz"})


def kernel(
    function: Callable[..., Any] | None = None, *, fastmath: bool = False, allocates: bool = True
) -> Any:
    """Compile `function` on first use, with the GIL released, and cache it on disk.

    ``@kernel(fastmath=True)`` lets sums be reordered, so that they vectorise.
    ``allocates=False`` promises that no array is made, which spares counting references to views.
    """
    if function is None:
        return partial(kernel, fastmath=fastmath, allocates=allocates)
    options = {
        "nogil": True,
        "_nrt": allocates,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
        "fastmath": set(_FAST_MATH) if fastmath else {"contract"},
    }
    try:
        return numba.njit(function, cache=True, **options)
    except (RuntimeError, OSError):  # neither the install nor the user's cache can be written
        return numba.njit(function, **options)


def frozen(array: Any, dtype: Any = None) -> Any:
    """A contiguous, read-only view of a kernel's input.

    numba compiles anew for each layout and for read-only arrays; this leaves it one case.
    """
    view = np.ascontiguousarray(array, dtype=dtype).view()
    view.setflags(write=False)
    return view


@intrinsic
def read_only(typing: Any, array: Any) -> Any:
    """What `frozen` is to Python, inside a kernel that does not allocate."""
    return array.copy(readonly=True)(array), lambda context, builder, signature, args: args[0]


def inlined(function: Callable[..., Any]) -> Any:
    """Let kernels call `function` as part of their own loops, which can then vectorise."""
    return register_jitable(forceinline=True, error_model="numpy", fastmath={"contract"})(function)
