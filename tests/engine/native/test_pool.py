import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import COMMAND, run_process

from bkmodes_cli.engine.kernels import records
from bkmodes_cli.engine.native.pool import Pool


@pytest.mark.parametrize("threads", [1, 2, 3, 40])
def test_a_pool_runs_each_task_once_also_for_two_callers(threads):
    """`count_matches` adds to its task's row, so a repeated or lost task shows."""
    pool, codes, wanted = Pool(threads), np.zeros((300, 1), np.uint8), np.zeros(1, np.uint8)

    def call_often(seed):
        for turn, n_tasks in enumerate(np.random.default_rng(seed).integers(0, 300, 600).tolist()):
            counts = np.zeros((n_tasks, 1), np.int32)
            pool.run("matches.count_matches", n_tasks, codes, 1, wanted, counts)
            assert (counts == 1).all()
            time.sleep(0.005 * (turn % 100 == 0))  # the helpers fall asleep

    with ThreadPoolExecutor(2) as callers:
        list(callers.map(call_often, (0, 1)))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_prepared_call_runs_again_with_any_number_of_tasks(threads):
    counts, n_tasks = np.zeros((200, 1), np.int32), [200, 1, 0, 2, 77, 200]
    codes = np.frombuffer(bytes(201), np.uint8)[1:, None]  # read-only, and inside another array
    call = Pool(threads).bind("matches.count_matches", codes, 1, np.zeros(1, np.uint8), counts)
    for n in n_tasks:
        call.run(n)
    assert counts[:, 0].tolist() == [sum(task < n for n in n_tasks) for task in range(200)]


@pytest.mark.parametrize("codes", [np.zeros((4, 2), np.uint8)[:, :1], np.zeros((4, 1), np.int32)])
def test_an_array_of_another_layout_is_refused(codes):
    with pytest.raises(TypeError, match="uint8:2"):
        Pool(1).bind("matches.count_matches", codes, 1, codes[0], np.zeros((4, 1), np.int32))


TINY_CALLS = """
import numpy as np
from bkmodes_cli.engine.native.pool import Pool
pool, codes, wanted = Pool(2), np.zeros((2, 1), np.uint8), np.zeros(1, np.uint8)
counts = np.zeros((2, 1), np.int32)
for _ in range(100_000):
    pool.run("matches.count_matches", 2, codes, 1, wanted, counts)
print(*counts.ravel())
"""


@pytest.mark.parametrize("closes_meanwhile", [False, True])
def test_a_helper_enters_only_a_call_that_is_still_open(monkeypatch, closes_meanwhile):
    """The loop runs as plain Python, so that the caller can close at the worst moment."""
    from bkmodes_cli.engine.kernels.pool import worker_loop

    board, entered = [0] * records.BOARD_WORDS, []
    board[records.OPEN_CALL], board[records.CALL_WORKERS], board[records.PATIENCE] = 7, 2, 3

    def add(words, index, value):
        if closes_meanwhile:  # the caller has seen nobody inside, and freed the frame
            words[records.OPEN_CALL] = 0
        words[index] += value

    stand_ins = {
        "words_at": lambda address: board,
        "read": list.__getitem__,
        "add": add,
        "pause": lambda: None,
        "_work": lambda *arguments: entered.append(board[records.INSIDE]),
    }
    for name, stand_in in stand_ins.items():
        monkeypatch.setattr(worker_loop, name, stand_in)
    worker_loop.help_out(0, 1)
    assert entered == ([] if closes_meanwhile else [1]) and board[records.INSIDE] == 0


def test_a_waiting_helper_leaves_as_soon_as_its_patience_is_lowered(monkeypatch):
    """Or it would keep a core from the next pool's threads."""
    from bkmodes_cli.engine.kernels.pool import worker_loop

    board, pauses = [0] * records.BOARD_WORDS, []
    board[records.PATIENCE] = 1000

    def pause():
        pauses.append(None)
        if len(pauses) == 5:
            board[records.PATIENCE] = 2

    monkeypatch.setattr(worker_loop, "words_at", lambda address: board)
    monkeypatch.setattr(worker_loop, "read", list.__getitem__)
    monkeypatch.setattr(worker_loop, "pause", pause)
    worker_loop.help_out(0, 1)
    assert len(pauses) == 5


def test_many_tiny_calls():
    done = run_process("-c", TINY_CALLS, command=COMMAND[:1])
    assert (done.returncode, done.stdout) == (0, "100000 100000\n")
