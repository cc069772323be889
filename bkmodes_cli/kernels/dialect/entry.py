"""Declaring kernels, and the C entry point that each one gets.

A kernel is `f(task, worker, *arguments)`. Its entry point takes a frame of int64 words: a header
(see `records`), then the arguments, an array as address, length and width. All threads call it with
the same frame and draw tasks from it, so there is no scheduler to write per kernel.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, get_args

import numba
from numba import types
from numba.extending import intrinsic

from ..records import (
    ALL_FINISHED,
    CALLS,
    FINISHED,
    HEADER_WORDS,
    N_TASKS,
    NEXT_TASK,
    OTHERS_BUSY,
    OUT_OF_BUDGET,
    SPINS,
    THIS_CALL,
)
from .views import INT, View, make_view

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS = {"error_model": "numpy", "_nrt": False}
INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "no_rewrites": True, **OPTIONS}
DECLARED: list[Callable[..., None]] = []
STEPS: list[str] = []


def kernel(function: Function) -> Function:
    """Mark a function as callable from Python, through `native.run`."""
    DECLARED.append(function)
    return function


def _compile_once(dispatcher: Any) -> Any:
    """Numba would compile a function again for each constant that it is called with."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve([*map(types.unliteral, args)], kws)
    return dispatcher


def inline(function: Function) -> Function:
    """A small step of a kernel, expanded where it is called."""
    return cast(Function, _compile_once(numba.njit(forceinline=True, **INNER)(function)))


def step(function: Function) -> Function:
    """A larger step. It stays a call, which keeps its callers' loops tight and compiles faster."""
    STEPS.append(function.__name__)
    return cast(Function, _compile_once(numba.njit(**INNER)(function)))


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


@intrinsic
def _advance(typing: Any, frame: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", builder.gep(args[0], [args[1]]), INT(1), "release")

    return types.int64(frame, types.int64), generate


@intrinsic
def _acquire(typing: Any, frame: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load_atomic(builder.gep(args[0], [args[1]]), "acquire", 8)

    return types.int64(frame, types.int64), generate


@intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    pointer = types.CPointer(types.int64)
    return pointer(types.int64), lambda c, b, s, args: b.inttoptr(args[0], INT.as_pointer())


@step
def _linger(frame: Any, worker: int) -> int:
    """Waking a sleeping thread takes longer than many calls do, so spin for a moment first.

    The caller waits for the last tasks. A helper waits for the next call to begin, at which moment
    the GIL is free.
    """
    for _ in range(frame[SPINS] + 1):
        if worker == 0 and _acquire(frame, FINISHED) == frame[N_TASKS]:
            return ALL_FINISHED
        if worker != 0 and _acquire(_pointer(frame[CALLS]), 0) > frame[THIS_CALL]:
            break
    return OTHERS_BUSY


def entry_point(function: Callable[..., None]) -> Any:
    """Compile `int64 entry(frame, worker, budget)`, which runs at most `budget` tasks."""
    body = inline(function)
    kinds = types.Tuple([_numba_type(annotation) for annotation in _annotations(function)])

    @intrinsic
    def arguments_of(typing: Any, frame: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            words = (
                builder.load(builder.gep(args[0], [INT(i)])) for i in range(HEADER_WORDS, 1000)
            )
            return _unpack(context, builder, kinds, words)

        return kinds(frame), generate

    def entry(frame: Any, worker: int, budget: int) -> int:
        arguments = arguments_of(frame)
        if worker == 0:
            _pointer(frame[CALLS])[0] = frame[THIS_CALL]
        while budget != 0:
            task = _advance(frame, NEXT_TASK)
            if task >= frame[N_TASKS]:
                return _linger(frame, worker)
            body(task, worker, *arguments)
            _advance(frame, FINISHED)
            budget -= 1
        return OUT_OF_BUDGET

    c_type = types.int64(types.CPointer(types.int64), types.int64, types.int64)
    return numba.cfunc(c_type, **OPTIONS)(entry)
