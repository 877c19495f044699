"""Loops that numba compiles. It is slow to load, so that is put off until one of them is called."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Division by zero gives what numpy's does.

    It may call compiled functions of its own module only, since the machine code that is kept on disk is made again
    only when that one file changes.
    """
    return cast(Function, update_wrapper(_Compiled(function, False), function))


def compiled_fused(function: Function) -> Function:
    """The same, but a product and a sum may be one instruction. That is quicker, and moves the last digit."""
    return cast(Function, update_wrapper(_Compiled(function, {"contract"}), function))


class _Compiled:
    def __init__(self, function: Callable[..., Any], fastmath: set[str] | bool) -> None:
        self._function, self._fastmath = function, fastmath

    def __call__(self, *arguments: Any) -> Any:
        return self._from_python(*arguments)

    @cached_property
    def _numba_type_(self) -> Any:
        """numba asks for this when another compiled function calls this one, and takes its code in."""
        self._from_numba = self._jit(no_cpython_wrapper=True)  # the type has only a weak reference to it
        return self._from_numba._numba_type_

    @cached_property
    def _from_python(self) -> Any:
        try:
            return self._jit(cache=True)
        except RuntimeError:  # there is no folder in which it may keep the code, so each process compiles its own
            return self._jit()

    def _jit(self, **options: Any) -> Any:
        import numba

        options |= {"error_model": "numpy", "fastmath": self._fastmath, "no_cfunc_wrapper": True}
        return numba.njit(**options)(self._function)
