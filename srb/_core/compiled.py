"""Numba's cache, made to notice edits to the shared functions that compiled code calls."""

import inspect
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import register_jitable


class _ArithmeticCache(FunctionCache):
    """Before it loads anything, Numba imports its whole compiler, which takes half a second.

    Machine code that only does arithmetic on the arrays it is given needs none of it.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def compiler(
    *shared: Callable,
    watched: Sequence[Callable] = (),
    arithmetic_only: bool = False,
    **options: Any,
) -> Callable[[Callable], Any]:
    """Return a decorator like ``njit(cache=True)`` for functions that may call ``shared``.

    Numba watches only a function's own file. It files machine code under the function's name, so
    the name gains a checksum of the files of ``shared``, and of ``watched``, which Numba already
    knows. Functions that call no library may say ``arithmetic_only``, and then load sooner.
    """
    sources = [inspect.getsource(inspect.getmodule(each) or each) for each in (*shared, *watched)]
    checksum = zlib.crc32("".join(sources).encode())
    for function in shared:
        register_jitable(function)

    def compiled(function: Callable) -> Any:
        function.__qualname__ += f"_{checksum:08x}"
        # Nothing allocates, so Numba need not count references to the arrays at every call.
        dispatcher = njit(cache=True, error_model="numpy", _nrt=False, **options)(function)
        if arithmetic_only and hasattr(FunctionCache, "_load_overload"):
            dispatcher._cache = _ArithmeticCache(function)
            # This would import every installed package that extends Numba.
            dispatcher._compilation_chain_init_hook = lambda: None
        return dispatcher

    return compiled
