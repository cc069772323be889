"""Declaring kernels, and the C entry point that each one gets.

A kernel is `f(task, worker, *arguments)`. Its entry point takes a frame of int64 words: a header
(see `records`), then the arguments, an array as address, length and width.
"""

import inspect
import itertools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, get_args

import numba
from numba import types
from numba.extending import intrinsic

from ..records import (
    HEADER_WORDS,
)
from .numba_hooks import compile_once
from .views import INT, View, make_view

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS = {"error_model": "numpy", "_nrt": False}
INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "no_rewrites": True, **OPTIONS}
KERNELS: list[Callable[..., None]] = []
EXPORTED: list[Callable[..., int]] = []
STEPS: list[str] = []


def kernel(function: Function) -> Function:
    """Mark a function as callable from Python, through `Pool.run`."""
    KERNELS.append(function)
    return function


def exported(function: Function) -> Function:
    """Mark a function from two integers to one as callable directly. Only the pool has these."""
    EXPORTED.append(function)
    return function


def inline(function: Function) -> Function:
    """A small step of a kernel, expanded where it is called."""
    return cast(Function, compile_once(numba.njit(forceinline=True, **INNER)(function)))


def step(function: Function) -> Function:
    """A larger step. It stays a call, which keeps its callers' loops tight and compiles faster."""
    STEPS.append(function.__name__)
    # Left unsaid, `forceinline` would be inherited from the caller.
    return cast(Function, compile_once(numba.njit(forceinline=False, **INNER)(function)))


def _annotations(function: Callable[..., None]) -> list[Any]:
    return [p.annotation for p in inspect.signature(function).parameters.values()][2:]


def _describe(annotation: Any) -> Any:
    if annotation is int:
        return "int"
    if hasattr(annotation, "_fields"):
        return [_describe(field) for field in annotation.__annotations__.values()]
    _, dtype, ndim = get_args(annotation)
    return f"{dtype}:{ndim}"


def describe(function: Callable[..., None]) -> list[Any]:
    """The kernel's parameters, in the form that the caller checks arguments against."""
    return [_describe(annotation) for annotation in _annotations(function)]


def _numba_type(annotation: Any) -> Any:
    if annotation is int:
        return types.int64
    if hasattr(annotation, "_fields"):
        fields = [_numba_type(field) for field in annotation.__annotations__.values()]
        return types.BaseTuple.from_types(fields, annotation)
    _, dtype, ndim = get_args(annotation)
    return View(getattr(types, dtype), ndim)


def _unpack(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(
            builder, kind, [_unpack(context, builder, k, words) for k in kind]
        )
    if isinstance(kind, View):
        data = builder.inttoptr(next(words), context.get_value_type(kind.dtype).as_pointer())
        return make_view(context, builder, kind, data, next(words), next(words))
    return next(words)


def compile_kernel(function: Callable[..., None]) -> str:
    """Compile `void entry(frame, task, worker)`. Returns its symbol."""
    body = inline(function)
    kinds = types.Tuple([_numba_type(annotation) for annotation in _annotations(function)])

    @intrinsic
    def arguments_of(typing: Any, frame: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            places = itertools.count(HEADER_WORDS)
            words = (builder.load(builder.gep(args[0], [INT(i)])) for i in places)
            return _unpack(context, builder, kinds, words)

        return kinds(frame), generate

    def entry(frame: Any, task: int, worker: int) -> None:
        body(task, worker, *arguments_of(frame))

    c_type = types.none(types.CPointer(types.int64), types.int64, types.int64)
    return numba.cfunc(c_type, **OPTIONS)(entry).native_name


def compile_exported(function: Callable[..., int]) -> str:
    """Compile a function of two integers. Returns its symbol."""
    return numba.cfunc(types.int64(types.int64, types.int64), **OPTIONS)(function).native_name
