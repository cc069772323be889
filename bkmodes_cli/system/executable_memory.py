"""Whether this process may run machine code that it has loaded itself."""

import ctypes
import mmap
import os

from bkmodes_cli.errors import BkmodesError


def require_executable_memory() -> None:
    """LLVM ignores a refusal, and the first kernel would then crash the process."""
    system = ctypes.CDLL(None, use_errno=True)
    with mmap.mmap(-1, mmap.PAGESIZE, mmap.MAP_PRIVATE) as page:
        address = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(page)))
        size = ctypes.c_size_t(mmap.PAGESIZE)
        if system.mprotect(address, size, mmap.PROT_READ | mmap.PROT_EXEC):
            raise BkmodesError(
                f"This system denies executable memory ({os.strerror(ctypes.get_errno())}), which "
                "the kernels need. Ask its administrator to allow it: `execmem` under SELinux, or "
                "MemoryDenyWriteExecute=no under systemd."
            )
