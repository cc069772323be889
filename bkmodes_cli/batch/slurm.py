"""Which of a sweep's tasks are this process's: all, one, or a SLURM array element's share."""

import os
from collections.abc import Callable

from bkmodes_cli.errors import InputError

from .grid import Task


def array_share(n_tasks: int, say: Callable[[str], None]) -> list[int]:
    """This array element's tasks.

    A range of any size, start and step shares out the whole grid. A list with gaps, such as the
    missing tasks from `report`, names tasks by number. SLURM gives a step only for a range, so
    0,2,4 is a list, and 0-4:2 a range.
    """
    try:
        own, low, high = (int(os.environ[f"SLURM_ARRAY_TASK_{n}"]) for n in ("ID", "MIN", "MAX"))
        step = max(1, int(os.environ.get("SLURM_ARRAY_TASK_STEP", 1)))
        places = (high - low) // step + 1
        count = int(os.environ.get("SLURM_ARRAY_TASK_COUNT", places))
    except (KeyError, ValueError):
        raise InputError(
            "--array needs SLURM_ARRAY_TASK_ID, _MIN and _MAX. Submit it with sbatch --array, "
            "or run one task with --task."
        ) from None
    if count != places:
        say(f"The array is a list with gaps, so this element runs only task {own} of {n_tasks}.")
        return [own] if own < n_tasks else []
    return list(range((own - low) // step, n_tasks, count))


def own_tasks(
    tasks: list[Task], number: int | None, array: bool, say: Callable[[str], None]
) -> list[Task]:
    if number is not None and (array or number >= len(tasks)):
        raise InputError(
            f"--task goes from 0 to {len(tasks) - 1}, and not with --array. See --list."
        )
    if array:
        return [tasks[i] for i in array_share(len(tasks), say)]
    return tasks if number is None else [tasks[number]]
