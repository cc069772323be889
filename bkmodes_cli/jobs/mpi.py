"""The communicator of MPI ranks. Importing mpi4py's MPI starts it, so only --mpi loads this."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Int64s
from bkmodes_cli.engine.communicator import Array, Communicator
from bkmodes_cli.engine.system.limits import (
    available_memory,
    available_threads,
    own_cores,
    unbound_cores,
)
from bkmodes_cli.engine.system.signals import STOPPING, Interrupted, stop_signals
from bkmodes_cli.errors import InputError

OPEN_MPI_SIZE = "OMPI_COMM_WORLD_SIZE"
LAUNCHER_SIZES = ("SLURM_STEP_NUM_TASKS", OPEN_MPI_SIZE, "PMI_SIZE")
MAX_ITEMS = 1 << 30  # of one call: before MPI 4, its counts and offsets are 32-bit
PATIENCE = 3.0  # seconds for which a failed rank waits to see whether the others fail too


def _import_mpi() -> Any:
    try:
        import mpi4py

        mpi4py.rc.thread_level = "funneled"
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"--mpi needs mpi4py and an MPI library ({str(error).splitlines()[0]}). "
            "Install bkmodes with its `mpi` extra, and load your site's MPI."
        ) from None
    return MPI


class MpiCommunicator(Communicator):
    def __init__(self) -> None:
        self._mpi = _import_mpi()
        self._world = self._mpi.COMM_WORLD
        self.rank, self.size = self._world.Get_rank(), self._world.Get_size()
        for name in LAUNCHER_SIZES:
            if self.size == 1 and os.environ.get(name, "1") not in ("", "1"):
                raise InputError(
                    f"{name} is {os.environ[name]}, but MPI sees one rank: the launcher does not "
                    "match the MPI library that mpi4py loaded. Use that library's own mpiexec, or "
                    "the right `srun --mpi=...`; `bkmodes info` names the library."
                )
        self._failures = self._world.Dup()
        self._node = self._world.Split_type(self._mpi.COMM_TYPE_SHARED)
        self._signal = 0

    def _sharing(self, value: int) -> int:
        """How many ranks on this node, this one included, have the same value."""
        values = np.empty(self._node.Get_size(), np.int64)
        self._node.Allgather(np.array([value], np.int64), values)
        return int((values == value).sum())

    def share_of_node(
        self, asked_threads: int | None, warn: Callable[[str], None]
    ) -> tuple[int, int | None]:
        """This rank's threads and memory."""
        cores, n_on_node = own_cores(), self._node.Get_size()
        threads = available_threads(max(1, len(cores) // self._sharing(min(cores))), n_on_node)
        if OPEN_MPI_SIZE in os.environ:
            possible = available_threads(max(1, len(unbound_cores()) // n_on_node), n_on_node)
            if threads < min(possible, asked_threads or possible):
                warn(
                    f"Open MPI has bound each rank to {threads} of the {possible} cores that it "
                    "could use. Give mpiexec the option --bind-to none."
                )
        return threads, available_memory(n_on_node)

    def _count(self, n_bytes: int) -> None:
        self.n_messages += 1
        self.n_bytes += n_bytes

    def sum(self, part: Int64s) -> Int64s:
        """Add over all ranks. Any rank's signal travels along, so that all stop at one step."""
        message = np.zeros(part.size + 2, np.int64)
        message[:-2], message[-2:] = part.ravel(), (self._signal, bool(self._signal))
        for piece in _pieces(message):
            self._world.Allreduce(self._mpi.IN_PLACE, piece)
        self._count(message.nbytes)
        if message[-1]:
            raise Interrupted(self._signal or _signal_from(message[-2], message[-1]))
        return message[:-2].reshape(part.shape)

    def gather(self, part: Array) -> Array:
        shapes = np.zeros((2, self.size), np.int64)
        shapes[:, self.rank] = len(part), part.nbytes  # rows may have no columns
        lengths, sizes = self.sum(shapes)
        joined = np.empty(sizes.sum(), np.uint8)
        sent = np.frombuffer(part.tobytes(), np.uint8)
        if len(joined) <= MAX_ITEMS:
            self._world.Allgatherv(sent, [joined, sizes.tolist()])
        else:
            shares = np.split(joined, np.cumsum(sizes[:-1]))
            shares[self.rank][:] = sent
            for rank, share in enumerate(shares):
                for piece in _pieces(share):
                    self._world.Bcast(piece, rank)
        self._count(joined.nbytes)
        return joined.view(part.dtype).reshape(lengths.sum(), *part.shape[1:])  # type: ignore[return-value]

    def check_signals(self) -> None:
        if self._signal:
            raise Interrupted(self._signal)

    def _all_fail(self) -> bool:
        request, deadline = self._failures.Ibarrier(), time.monotonic() + PATIENCE
        while not (done := request.Test()) and time.monotonic() < deadline:
            time.sleep(0.01)
        return bool(done)

    @contextlib.contextmanager
    def guarded(self, report: Callable[[BaseException, str], int]) -> Iterator[None]:
        """A failure that all ranks share is reported once. Any other ends the whole job."""
        try:
            with stop_signals(lambda number: setattr(self, "_signal", number)):
                yield
        except BaseException as error:
            if not self._all_fail():
                status = report(error, f"rank {self.rank}: ")
                sys.stderr.flush()
                time.sleep(0.2)  # or the launcher may drop the message
                self._world.Abort(status)
                os._exit(status)  # Abort may return before the launcher acts
            if self.rank:
                raise SystemExit(getattr(error, "exit_status", 1)) from None
            raise


def _pieces(array: Any) -> Iterator[Any]:
    return (array[start : start + MAX_ITEMS] for start in range(0, len(array), MAX_ITEMS))


def _signal_from(total: int, count: int) -> int:
    """Recover the other ranks' signal from its sum over them. SIGTERM stands for a mixture."""
    mean = int(total // count)
    return mean if mean in STOPPING else int(signal.SIGTERM)
