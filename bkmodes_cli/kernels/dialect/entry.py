"""Declaring kernels, and the C entry point that each one gets.

A kernel is `f(task, worker, *arguments)`. Its entry point takes a frame of int64 words: a header
(see `records`), then the arguments, an array as address, length and width. All threads call it with
the same frame. Each works through its own run of the tasks, so that from call to call the same rows
stay in the same core's cache, and then helps with the others' runs.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, get_args

import numba
from numba import types
from numba.extending import intrinsic

from ..records import (
    ALL_FINISHED,
    BOARD,
    CURSOR_STEP,
    CURSORS,
    HEADER_WORDS,
    INSIDE,
    N_TASKS,
    N_WORKERS,
    OPEN_CALL,
    OTHERS_BUSY,
    OUT_OF_BUDGET,
    PATIENCE,
    THIS_CALL,
)
from .machine import quotient
from .threads import add, pause, read, words_at, write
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


@step
def _next_task(frame: Any, share: int) -> int:
    """From one worker's run of the tasks; -1 if that is used up."""
    cursors, n_tasks, n_workers = words_at(frame[CURSORS]), read(frame, N_TASKS), frame[N_WORKERS]
    start, stop = quotient(share * n_tasks, n_workers), quotient((share + 1) * n_tasks, n_workers)
    if start + read(cursors, share * CURSOR_STEP) >= stop:
        return -1
    task = start + add(cursors, share * CURSOR_STEP, 1)
    return task if task < stop else -1


@step
def _close(board: Any) -> int:
    """Let no more helpers in, and wait a moment for those inside to leave."""
    write(board, OPEN_CALL, 0)
    for _ in range(read(board, PATIENCE)):
        if not read(board, INSIDE):
            return ALL_FINISHED
        pause()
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
        board, n_workers = words_at(frame[BOARD]), frame[N_WORKERS]
        leads = worker == 0 and n_workers > 1
        if leads:
            write(board, OPEN_CALL, frame[THIS_CALL])
        turn = 0
        while turn < n_workers:
            if budget == 0:
                return OUT_OF_BUDGET
            task = _next_task(frame, worker + turn - n_workers * (worker + turn >= n_workers))
            if task < 0:
                turn += 1
            else:
                body(task, worker, *arguments)
                budget -= 1
        return _close(board) if leads else ALL_FINISHED

    c_type = types.int64(types.CPointer(types.int64), types.int64, types.int64)
    return numba.cfunc(c_type, **OPTIONS)(entry)
