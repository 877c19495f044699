"""Loops that numba compiles. It is slow to load, so that is put off until one of them is called."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Division by zero gives what numpy's does. It can call other compiled functions of its own module only, since
    the machine code that is kept on disk is made again only when that one file changes."""
    return cast(Function, update_wrapper(_Compiled(function), function))


class _Compiled:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when another compiled function calls this one."""
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        import numba

        options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
        try:
            return numba.njit(cache=True, **options)(self._function)
        except RuntimeError:  # there is no folder in which it may keep the code, so each process compiles its own
            return numba.njit(**options)(self._function)
