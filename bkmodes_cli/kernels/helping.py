"""What a pool's helper threads do. They go from call to call without taking the GIL."""

from .dialect.entry import kernel
from .dialect.threads import add, enter, pause, read, words_at
from .records import CREW, ENTRY, FRAME, INSIDE, OPEN_CALL, PATIENCE


@kernel
def help_out(task: int, worker: int, board_address: int, helper: int) -> None:
    """Join each call on the board, until none has come for a while.

    The caller closes a call and then waits until nobody is inside. A helper steps inside and then
    checks that the call is still open. So no helper uses a frame after its call has returned.
    """
    board = words_at(board_address)
    seen, left = 0, read(board, PATIENCE)
    while left:
        call = read(board, OPEN_CALL)
        if call == 0 or call == seen:
            pause()
            left -= 1
            continue
        seen, left = call, read(board, PATIENCE)
        if helper < read(board, CREW):
            add(board, INSIDE, 1)
            if read(board, OPEN_CALL) == call:
                enter(board[ENTRY], board[FRAME], helper)
            add(board, INSIDE, -1)
