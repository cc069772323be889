"""Packing rows, and preparing centers, for the kernels."""

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, Codes, Int32s, Int64s, n_blocks
from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.kernels.records import HISTOGRAM, MAX_TILE, TASK_ROWS, Fields, Packed, Plan
from bkmodes_cli.engine.native.pool import Pinned, Pool
from bkmodes_cli.engine.system.workspace import aligned_zeros

TASK_CELLS = 1 << 20


def make_fields(n_categories: Int64s) -> Fields:
    """Give each column its bits, widest column first, in the fullest byte that has room."""
    bits = np.maximum(1, np.frexp(np.maximum(0, n_categories - 1))[1])
    byte, shift = np.zeros((2, len(bits)), np.int64)
    with_room = [NO_INT64S] * 9  # the bytes with so many free bits; the last is filled first
    n_bytes = 0
    for width in range(8, 0, -1):
        waiting = np.flatnonzero(bits == width)
        for room in range(width, 9):
            if not len(waiting):
                break
            each = room // width  # a byte takes columns until it has no room for another
            n_wanted = n_blocks(len(waiting), each)
            if room == 8:
                with_room[8] = np.arange(n_bytes, n_bytes + n_wanted)[::-1]
                n_bytes += n_wanted
            filled = with_room[room][::-1][:n_wanted]
            with_room[room] = with_room[room][: len(with_room[room]) - len(filled)]
            placed, waiting = np.split(waiting, [each * len(filled)])
            which, place = np.divmod(np.arange(len(placed)), each)
            byte[placed], shift[placed] = filled[which], 8 - room + width * place
            left = room - width * np.bincount(which)
            for free in set(left[[0, -1]].tolist()) if len(left) else ():
                with_room[free] = np.concatenate([with_room[free], filled[left == free]])
    arrays = (
        byte,
        shift,
        (1 << bits) - 1,
        np.cumulative_sum(n_categories, include_initial=True),
        np.argsort(byte, kind="stable"),
        np.cumulative_sum(np.bincount(byte), include_initial=True),
    )
    return Fields(*(np.asarray(array, np.int32) for array in arrays))


def padded(n_rows: int) -> int:
    """Room for whole tiles. An odd number of cache lines keeps packed bytes in different sets."""
    return (n_blocks(n_rows, MAX_TILE) + 1) * MAX_TILE + 64


def pack(
    codes: Codes,
    fields: Fields,
    sources: Int32s,
    resources: Resources,
    chosen: Int64s | None = None,
    weights: Int64s = NO_INT64S,
) -> tuple[Packed, bool]:
    """The chosen rows, packed, and whether any code lay beyond its column's categories."""
    pool, n_rows = resources.pool, len(codes if chosen is None else chosen)
    task_rows = min(TASK_ROWS, TASK_CELLS // len(sources), max(2048, n_rows // (4 * pool.threads)))
    task_rows = max(1, task_rows // MAX_TILE) * MAX_TILE
    data = resources.workspace.zeros((len(fields.byte_starts) - 1, padded(n_rows)), np.uint8)
    packed = Packed(data, n_rows, task_rows, weights, fields)
    tasks = n_tasks(packed)
    work = aligned_zeros((pool.workers(tasks), 128 * 16 * n_blocks(codes.shape[1], 16)), np.uint8)
    clamped = np.zeros(1, np.int64)
    listed = NO_INT64S if chosen is None else chosen
    pool.run("pack.pack", tasks, codes, listed, sources, packed, work, clamped)
    return packed, bool(clamped[0])


def n_tasks(packed: Packed) -> int:
    return n_blocks(packed.n_rows, packed.task_rows)


def count_labelled(packed: Packed, labels: Int32s, tables: Int64s, pool: Pool) -> None:
    """Add rows to the tables of their labels, by histograms of packed bytes."""
    n_bytes, n_rows = len(packed.data), packed.n_rows
    task_rows = max(1024 * len(tables), n_blocks(n_rows * n_bytes, 4 * pool.threads), 1 << 16)
    task_rows = min(task_rows, max(1 << 22, 1024 * len(tables)))
    tasks = n_bytes * n_blocks(n_rows, task_rows)
    work = aligned_zeros((pool.workers(tasks), HISTOGRAM * len(tables)), np.int64)
    pool.run("histograms.count_labelled", tasks, packed, labels, task_rows, work, tables)


def unpack_rows(packed: Packed, positions: Int64s) -> Codes:
    fields = packed.fields
    values = packed.data[:, positions].T[:, fields.byte]
    values >>= fields.shift.astype(np.uint8)
    values &= fields.mask.astype(np.uint8)
    return np.ascontiguousarray(values)


def _mask_tests(fields: Fields, slots: Int32s, masked_cells: Int64s) -> Int32s:
    """A column's slots are consecutive, and follow those of the columns before it in `by_byte`."""
    if not len(masked_cells):
        return np.empty((0, 5), np.int32)
    n_slots = np.add.reduceat(slots > 0, fields.offsets[:-1], dtype=np.int32)
    stops = np.empty_like(n_slots)
    stops[fields.by_byte] = 1 + np.cumsum(n_slots[fields.by_byte])
    c = np.searchsorted(fields.offsets, masked_cells, "right") - 1
    mask = fields.mask[c] << fields.shift[c]
    value = (masked_cells - fields.offsets[c]) << fields.shift[c]
    tests = [fields.byte[c], mask, value, stops[c] - n_slots[c], stops[c]]
    return np.column_stack(tests).astype(np.int32)


def make_plan(
    pinned: Pinned, centers: Codes, resources: Resources, masked_cells: Int64s = NO_INT64S
) -> Plan:
    """Prepare centers for rows with these pinned `Fields`."""
    fields, (k, n_columns) = pinned.record, centers.shape
    centers, pool = np.ascontiguousarray(centers), resources.pool
    slots, sizes = np.zeros(fields.offsets[-1], np.int32), np.zeros(3, np.int64)
    varying, shared = np.empty(n_columns, np.int32), np.zeros(n_columns + 3, np.int32)
    tests = np.empty((min(len(slots), centers.size), 3), np.int32)
    pool.run("pack.list_categories", 1, pinned, centers, slots, tests, varying, shared, sizes)
    n_tests, n_varying, n_beyond = sizes.tolist()
    if n_beyond:  # the other kernels do not check
        raise ValueError("a center has a code beyond its column's categories")
    terms = resources.workspace.zeros((k, 4 * n_blocks(n_varying, 4)), np.int32)
    size = n_blocks(TASK_CELLS, n_columns)
    arguments = (fields.offsets, centers, slots, varying[:n_varying], size, terms)
    pool.run("pack.list_terms", n_blocks(k, size), *arguments)
    # One value above every distance must fit too: it stands for "no center yet".
    return Plan(
        tests[:n_tests],
        shared[: 4 * n_blocks(n_columns - n_varying, 4)],
        terms,
        (n_columns + 1).bit_length(),
        _mask_tests(fields, slots, masked_cells),
    )


def work_space(packed: Packed, plan: Plan, pool: Pool, planes_each: int = 2) -> Int64s:
    """Each worker's room for a tile's bitmaps, and for some planes for each center."""
    planes = len(plan.tests) + 1 + planes_each * len(plan.terms)
    words = 8 * n_blocks(planes * pool.tile // 64, 8)
    return aligned_zeros((pool.workers(n_tasks(packed)), words), np.int64)
