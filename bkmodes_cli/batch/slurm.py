"""Which of a sweep's tasks are this process's: all, one, or a SLURM array element's share."""

import os

from bkmodes_cli.errors import InputError

from .grid import Task


def array_share(n_tasks: int) -> list[int]:
    """This array element's tasks.

    An evenly spaced array of any size and start shares out the whole grid. An uneven one, such as
    the list of missing tasks from `report`, names tasks by number.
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
        return [own] if own < n_tasks else []
    return list(range((own - low) // step, n_tasks, count))


def own_tasks(tasks: list[Task], number: int | None, array: bool) -> list[Task]:
    if number is not None and (array or number >= len(tasks)):
        raise InputError(
            f"--task goes from 0 to {len(tasks) - 1}, and not with --array. See --list."
        )
    if array:
        return [tasks[i] for i in array_share(len(tasks))]
    return tasks if number is None else [tasks[number]]
