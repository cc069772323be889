"""Writing a .npy file whose length is not known at the start."""

from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, n_blocks
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.system.workspace import map_next

HEADER_BYTES = 128
TASK_BYTES = 1 << 17


def header_of(dtype: Any, shape: tuple[int, ...]) -> bytes:
    descr = np.lib.format.dtype_to_descr(np.dtype(dtype))
    fields = repr({"descr": descr, "fortran_order": False, "shape": shape})
    header = fields.encode().ljust(HEADER_BYTES - 11) + b"\n"
    return b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header


class ArrayFile:
    def __init__(self, path: Path, dtype: Any) -> None:
        self.dtype = np.dtype(dtype)  # it may be changed until something is appended
        self._file = path.open("w+b")
        self._file.write(bytes(HEADER_BYTES))

    def append(self, array: Any) -> None:
        self._file.write(np.ascontiguousarray(array, self.dtype).reshape(-1).view(np.uint8).data)

    def append_mapped(self, codes: Codes, pool: Pool) -> None:
        """Append on all threads. That suits a local disk."""
        data = np.ascontiguousarray(codes).reshape(-1)
        out = map_next(self._file, len(data))
        pool.run("matrix_codes.copy_bytes", n_blocks(len(data), TASK_BYTES), data, TASK_BYTES, out)

    def finish(self, shape: tuple[int, ...]) -> None:
        with self._file:
            self._file.seek(0)
            self._file.write(header_of(self.dtype, shape))

    def close(self) -> None:
        self._file.close()
