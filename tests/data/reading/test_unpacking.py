import bz2
import lzma
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from support.reading import recoded_rows


@pytest.mark.parametrize("module", [lzma, bz2])
def test_joined_streams(cli, module):
    first, second = module.compress(b"a,b\n" + b"1,2\n" * 50), module.compress(b"3,4\n" * 70)
    for padding in (0, 4, 300_000):
        Path("t").write_bytes(first + bytes(padding) + second + bytes(padding))
        assert recoded_rows(cli, "t") == [["1", "2"]] * 50 + [["3", "4"]] * 70
    for damaged in (b"?" + second[1:], second[:12] + bytes(9) + second[21:], second[:-9]):
        Path("t").write_bytes(first + damaged)
        assert "damaged" in cli.refuses("recode t -o other")


def test_a_valid_file_that_cannot_be_read_is_not_called_damaged(cli):
    text = b"a,b\n1,2\n"
    last_raw_block = (len(text) << 3 | 1).to_bytes(3, "little") + text
    for window_bits in (27, 31):
        frame = b"\x28\xb5\x2f\xfd\0" + bytes([(window_bits - 10) << 3]) + last_raw_block
        Path(f"{window_bits}.zst").write_bytes(frame)
    assert recoded_rows(cli, "27.zst") == [["1", "2"]]
    assert "zstd -dc --long=31 FILE" in cli.refuses("recode 31.zst -o other")
    for change, remedy in (({"compress_type": 9}, "unzip -p"), ({"flag_bits": 1}, "password")):
        with zipfile.ZipFile("t.zip", "w") as archive:
            archive.writestr("t.csv", text)
            for field, value in change.items():
                setattr(archive.filelist[0], field, value)
        assert remedy in cli.refuses("recode t.zip -o other") and "damaged" not in cli.err
    Path("t.lz4").write_bytes(pa.compress(text, "lz4", asbytes=True))
    assert "lz4 -dc" in cli.refuses("recode t.lz4 -o other")


def test_joined_binary_files_are_refused(cli):
    table = pa.table({"a": [1, 2]})
    with open("t.npy", "wb") as arrays, open("t.arrows", "wb") as streams:
        for _ in range(2):
            np.save(arrays, np.eye(3))
            with pa.ipc.new_stream(streams, table.schema) as writer:
                writer.write(table)
    for name in ("t.npy", "t.arrows"):
        assert "goes on after the end" in cli.refuses("recode", name, "-o store")
