"""Writing a .npy file whose length is not known at the start, with ordinary I/O."""

from pathlib import Path
from typing import Any

import numpy as np

HEADER_BYTES = 128


class ArrayFile:
    def __init__(self, path: Path, dtype: Any) -> None:
        self.dtype = np.dtype(dtype)  # it may be changed until something is appended
        self._file = path.open("wb")
        self._file.write(bytes(HEADER_BYTES))

    def append(self, array: Any) -> None:
        self._file.write(np.ascontiguousarray(array, self.dtype).reshape(-1).view(np.uint8).data)

    def finish(self, shape: tuple[int, ...]) -> None:
        descr = np.lib.format.dtype_to_descr(self.dtype)
        fields = repr({"descr": descr, "fortran_order": False, "shape": shape})
        header = fields.encode().ljust(HEADER_BYTES - 11) + b"\n"
        with self._file:
            self._file.seek(0)
            self._file.write(b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header)

    def close(self) -> None:
        self._file.close()
