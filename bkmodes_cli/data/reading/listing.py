"""Which files the user's paths stand for. Whatever might be data is read, or named as left out."""

import functools
import os
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from bkmodes_cli import documents
from bkmodes_cli.data.store.files import is_store
from bkmodes_cli.data.store.selection import listing
from bkmodes_cli.data.values.spelling import MISSING
from bkmodes_cli.errors import InputError

from .streams import STANDARD_INPUT

LAKE_READERS = {
    "Delta": "deltalake.DeltaTable(PATH).to_pyarrow_table(), or DuckDB's delta_scan",
    "Iceberg": "PyIceberg's table.scan().to_arrow(), or DuckDB's iceberg_scan",
    "Hudi": "Spark's spark.read.format('hudi')",
}
NUMBERS = re.compile("([0-9]+)")
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
NOT_TABLES = re.compile(r"(readme|license)(\..*)?|.*\.(md|crc|md5|sha256|log)", re.IGNORECASE)
# Among the names that are left out, those that might be data all the same.
MAYBE_DATA = re.compile(
    r"(?!\._|~\$).*(\.(csv|tsv|parquet|orc|arrow|feather|npy|npz|bed|jsonl|xlsx)(\.(gz|bz2|xz|zst|zip))?|=[^.]*)",
    re.IGNORECASE,
)


def _lake_format(folder: Path) -> str | None:
    if (folder / "_delta_log").is_dir():
        return "Delta"
    if (folder / ".hoodie").is_dir():
        return "Hudi"
    return "Iceberg" if any((folder / "metadata").glob("*.metadata.json*")) else None


def _refuse_lake(folder: Path) -> None:
    """Refuse a Delta, Hudi or Iceberg table: only its own log says which rows are live."""
    if kind := _lake_format(folder):
        raise InputError(
            f"{folder} is {'an' if kind == 'Iceberg' else 'a'} {kind} table, whose files also hold "
            f"deleted rows. Save its live rows as Parquet, with {LAKE_READERS[kind]}."
        )


def _refuse_part_of_lake(folder: Path) -> None:
    """Refuse such a table's folder, one of its partitions, or Iceberg's `data`."""
    folder = folder.resolve()
    _refuse_lake(folder)
    while "=" in folder.name or folder.name == "data":
        _refuse_lake(folder := folder.parent)


class InputFile(NamedTuple):
    path: Path  # a file or a store
    partition: dict[str, str]  # the values that its folders, such as year=2024, give it


def _natural_order(names: Sequence[str]) -> list[list[str | int]]:
    """Return a sort key that puts part-2 before part-10, the same on every machine."""
    split = map(NUMBERS.split, names)
    return [[int(w) if i % 2 else w for i, w in enumerate(words)] for words in split]


def _entries(folder: Path) -> list[tuple[str, bool]]:
    """List a folder's names, each with whether it is a folder."""
    try:
        with os.scandir(folder) as entries:
            return sorted((entry.name, entry.is_dir()) for entry in entries)
    except OSError as error:
        raise InputError(
            f"Cannot read the folder {folder}: {error.strerror}. Its rows would be missing, "
            "so mend that, or name the other parts."
        ) from None


def _files_in(top: Path, left_out: list[str]) -> Iterator[tuple[str, ...]]:
    """Yield each file's path below `top`, as a tuple of names.

    Links are followed last, so that a folder with two names is read once, under its own.
    """
    waiting, seen = deque([top]), {*top.resolve().parents}
    while waiting:
        folder = waiting.popleft()
        if (real := folder.resolve()) in seen:
            left_out.append(f"{folder.relative_to(top)} (a link that would repeat rows)")
            continue
        seen.add(real)
        _refuse_lake(folder)
        within = folder.relative_to(top)
        for name, is_folder in _entries(folder):
            if name.startswith((".", "_", "~$")) or (not is_folder and NOT_TABLES.fullmatch(name)):
                if MAYBE_DATA.fullmatch(name):
                    left_out.append(f"{within / name} (by its name)")
            elif not is_folder:
                if not (".checkpoint" in name and documents.is_checkpoint(folder / name)):
                    yield (*within.parts, name)
            elif kind := documents.kind_of(path := folder / name):
                left_out.append(f"{within / name} (a {kind})")
            elif path.is_symlink():
                waiting.append(path)
            else:
                waiting.appendleft(path)


def _list_folder(top: Path, warn: Callable[[str], None]) -> Iterator[InputFile]:
    if kind := "run" if (top / "model.json").exists() else documents.kind_of(top):
        raise InputError(f"{top} is a {kind}, not data. Give the table or its store.")
    left_out: list[str] = []
    _refuse_part_of_lake(top)
    files = sorted(_files_in(top, left_out))
    if tables := [file for file in files if not file[-1].lower().endswith(".json")]:
        # Beside other files, these describe the data. Alone, they are JSON Lines.
        left_out += [f"{Path(*file)} (by its name)" for file in sorted({*files} - {*tables})]
        files = tables
    more = f" and {len(left_out) - 5:,} more" if len(left_out) > 5 else ""
    told = f"Left out of {top}: {', '.join(left_out[:5])}{more}. Name any that is to be read."
    if not files:
        raise InputError(
            f"The directory {top} holds no tables. {told if left_out else 'Check the path.'}"
        )
    if left_out:
        warn(told)
    for file in sorted(files, key=_natural_order):
        pairs = (name.split("=", 1) for name in file[:-1] if "=" in name)
        values = {unquote(k): MISSING if v == HIVE_NULL else unquote(v) for k, v in pairs}
        yield InputFile(top.joinpath(*file), values)


def places_beside(bed: Path, suffix: str) -> list[Path]:
    """List where the .bim or .fam of a .bed may be. That of `a.bed.gz` may be compressed too."""
    if (inner := bed.with_suffix("")).suffix.lower() == ".bed":
        return [inner.with_suffix(suffix), inner.with_suffix(suffix + bed.suffix)]
    return [bed.with_suffix(suffix), bed.with_suffix(suffix.upper())]


def read_with(path: Path) -> list[Path]:
    """List the files that are read together with this one: the .bim and .fam of a .bed."""
    if ".bed" not in path.name.lower():
        return []
    places = (*places_beside(path, ".bim"), *places_beside(path, ".fam"))
    return [place for place in places if place != path and place.is_file()]


def _without_plink_lists(files: list[InputFile]) -> list[InputFile]:
    """Leave out the .bim and .fam of each .bed, which are read with it."""
    lists = {beside for file in files for beside in read_with(file.path)}
    return [file for file in files if file.path not in lists] if lists else files


def _repeated(files: list[InputFile]) -> list[str]:
    seen, repeated, real_folder = set(), [], functools.cache(os.path.realpath)
    for path, _ in files:
        folder, name = os.path.split(path)
        real = (
            os.path.realpath(path)
            if os.path.islink(path)
            else os.path.join(real_folder(folder), name)
        )
        if real in seen:
            repeated.append(str(path))
        seen.add(real)
    return repeated


def list_files(
    paths: Sequence[Path], warn: Callable[[str], None] = lambda message: None
) -> list[InputFile]:
    found: list[InputFile] = []
    for path in paths:
        if str(path) != STANDARD_INPUT and not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if str(path) == STANDARD_INPUT or not path.is_dir() or is_store(path):
            found.append(InputFile(path, {}))
        else:
            found += _list_folder(path, warn)
    for folder in {path.parent for path in paths if path.suffix in (".parquet", ".orc")}:
        _refuse_part_of_lake(folder)
    if repeated := _repeated(found):
        warn(f"The same file is given again, so its rows count twice: {listing(repeated, 3)}.")
    return _without_plink_lists(found)
