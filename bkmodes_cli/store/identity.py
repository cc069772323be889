"""What tells one store's content from another's, and from a damaged copy."""

import zlib
from pathlib import Path

from bkmodes_cli.arrays import Codes
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.rows.communicator import Communicator
from bkmodes_cli.rows.duplicates import hash_rows


def fingerprint(codes: Codes, pool: Pool, comm: Communicator) -> str:
    share = comm.share(len(codes))
    return f"{int(comm.sum(hash_rows(codes[share], pool, share.start))[0]) % 2**64:016x}"


def checksum(path: Path) -> int:
    total = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            total = zlib.crc32(chunk, total)
    return total
