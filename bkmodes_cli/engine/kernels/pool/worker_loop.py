"""How threads share out a call's tasks, and go from call to call without taking the GIL.

docs/internals/native.md describes the protocol.
"""

from typing import Any

from ..dialect.entry import exported, step
from ..dialect.machine import quotient
from ..dialect.threads import add, call_kernel, pause, read, words_at, write
from ..records import (
    ALL_FINISHED,
    BOARD,
    CALL_WORKERS,
    CURSOR_STEP,
    CURSORS,
    FRAME,
    INSIDE,
    KERNEL,
    N_TASKS,
    N_WORKERS,
    OPEN_CALL,
    OTHERS_BUSY,
    OUT_OF_BUDGET,
    PATIENCE,
    THIS_CALL,
)

NO_BUDGET = -1


@step
def _next_task(frame: Any, share: int) -> int:
    """Take the next task of one worker's run; -1 if that is used up."""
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


@step
def _work(frame: Any, worker: int, budget: int) -> bool:
    """Run tasks until none is left (True), or until `budget` of them have run (False).

    A worker's own run comes first, so that from call to call the same rows stay in the same core's
    cache. Then it helps with the others' runs.
    """
    n_workers = frame[N_WORKERS]
    for turn in range(worker, worker + n_workers):
        share = turn if turn < n_workers else turn - n_workers
        while budget != 0:
            task = _next_task(frame, share)
            if task < 0:
                break
            call_kernel(frame[KERNEL], frame, task, worker)
            budget -= 1
    return budget != 0


@exported
def lead(frame_address: int, budget: int) -> int:
    """The calling thread's part. It is called again until it answers ALL_FINISHED."""
    frame = words_at(frame_address)
    board, is_shared = words_at(frame[BOARD]), frame[N_WORKERS] > 1
    if is_shared:
        write(board, OPEN_CALL, frame[THIS_CALL])
    if not _work(frame, 0, budget):
        return OUT_OF_BUDGET
    if is_shared and _close(board) == OTHERS_BUSY:
        return OTHERS_BUSY
    for share in range(frame[N_WORKERS]):  # so that the frame can be used again
        words_at(frame[CURSORS])[share * CURSOR_STEP] = 0
    return ALL_FINISHED


@exported
def help_out(board_address: int, helper: int) -> int:
    """Join each call on the board, until none has come for a while. Returns the last one seen.

    The caller closes a call and then waits until nobody is inside. A helper steps inside and then
    checks that the call is still open. So no helper uses a frame after its call has returned.
    """
    board = words_at(board_address)
    seen = n_spins = 0
    while n_spins < read(board, PATIENCE):  # which falls when others need the core
        call = read(board, OPEN_CALL)
        if call == 0 or call == seen:
            pause()
            n_spins += 1
            continue
        seen, n_spins = call, 0
        if helper < read(board, CALL_WORKERS):
            add(board, INSIDE, 1)
            if read(board, OPEN_CALL) == call:
                _work(words_at(board[FRAME]), helper, NO_BUDGET)
            add(board, INSIDE, -1)
    return seen
