"""A cluster's sample as bitmaps, and the two steps of Two-Modes on them.

A *bitmap* has a bit for each sampled row, set if the row has one value of one column. Only columns
in which some row differs from the cluster's mode get bitmaps: first that of the mode's value, then
those of the other values that occur and that a center may hold. A center is then a list of bitmaps,
one for each such column, and a side of a split is a bitmap too. Bitmap 0 is empty, and pads
lists.
"""

from typing import NamedTuple

from ..dialect.entry import inline, step
from ..dialect.machine import count_bits, first_bits
from ..dialect.vectors import (
    TILE,
    WORDS,
    bits_in_lanes,
    load,
    splat,
    store,
    sum_lanes,
    to_bits,
    where,
)
from ..dialect.views import copy, flat, local_i64, local_u8, width
from ..distances.planes import NUMBER, add_many, fill, less, unpack
from ..records import I32, I64, U8, Cells, Fields, I64x2, U8x2
from .records import N_CANDIDATES, SAMPLE_ROOM


class Bitmaps(NamedTuple):
    n_rows: int
    n_words: int  # that hold rows
    n_planes: int  # that hold any distance
    words: I64x2  # bitmaps × words, in whole tiles
    codes: I32  # of each bitmap: its value
    counts: I32  # of each bitmap: its number of rows
    owners: I32  # of each bitmap: its column's index in `columns`
    columns: I32  # those that have bitmaps
    firsts: I32  # the i-th of those has bitmaps firsts[i]:firsts[i + 1]
    terms: I32  # scratch, for lists of bitmaps that are summed
    other_terms: I32


@inline
def _mark(values: U8, n_rows: int, mask: int, value: int, bitmap: I64) -> int:
    """Make the bitmap of the rows whose packed byte has a value. Returns their number."""
    count, masks, wanted = 0, splat(mask, 8, 64), splat(value, 8, 64)
    for row in range(0, n_rows, 64):
        word = to_bits((load(values, row, 64) & masks) == wanted) & first_bits(n_rows - row)
        bitmap[row >> 6] = word
        count += count_bits(word)
    for w in range((n_rows + 63) >> 6, len(bitmap)):
        bitmap[w] = 0
    return count


@step
def make_bitmaps(
    data: U8x2, places: I64, fields: Fields, cells: Cells, table: I64, mode: U8, out: Bitmaps
) -> int:
    """Make the bitmaps of the rows at `places`. Returns the number of columns that have any.

    `table` and `mode` are the cluster's. A value that the table lacks is not looked for.
    """
    values, n_columns, n_bitmaps = local_u8(SAMPLE_ROOM), 0, 1
    for w in range(len(out.words[0])):
        out.words[0, w] = 0
    for byte in range(len(data)):
        is_gathered = False
        for position in range(fields.byte_starts[byte], fields.byte_starts[byte + 1]):
            c = fields.by_byte[position]
            offset, shift = fields.offsets[c], fields.shift[c]
            mask, end = fields.mask[c] << shift, n_bitmaps + 1
            for code in range(fields.offsets[c + 1] - offset):
                if code == mode[c] or table[offset + code] | cells.masks[offset + code] <= 0:
                    continue
                if not is_gathered:
                    packed, is_gathered = data[byte], True
                    for i in range(out.n_rows):
                        values[i] = packed[places[i]]
                out.counts[end] = _mark(values, out.n_rows, mask, code << shift, out.words[end])
                out.codes[end], out.owners[end] = code, n_columns
                end += out.counts[end] > 0
            if end > n_bitmaps + 1:
                usual = out.words[n_bitmaps]
                out.counts[n_bitmaps] = _mark(values, out.n_rows, mask, mode[c] << shift, usual)
                out.codes[n_bitmaps], out.owners[n_bitmaps] = mode[c], n_columns
                out.columns[n_columns], out.firsts[n_columns] = c, n_bitmaps
                n_columns, n_bitmaps = n_columns + 1, end
    out.firsts[n_columns] = n_bitmaps
    return n_columns


@inline
def _sum_tile(sample: Bitmaps, terms: I32, n_terms: int, word: int, sums: I64) -> None:
    """Count for each row of the tile at `word` how many of the listed bitmaps have it."""
    padded = (n_terms + 3) & -4
    for t in range(n_terms, padded):
        terms[t] = 0
    fill(sums, max(sample.n_planes, 8), 0)
    add_many(flat(sample.words)[word:], terms, padded, sums, sums, sample.n_planes)


@step
def measure_from_mode(sample: Bitmaps, n_columns: int, distances: I32) -> None:
    """Write each row's distance from the cluster's mode."""
    sums, n_terms = local_i64(NUMBER), 0
    for bitmap in range(1, sample.firsts[n_columns]):
        sample.terms[n_terms] = bitmap * width(sample.words)
        n_terms += bitmap != sample.firsts[sample.owners[bitmap]]
    for row in range(0, sample.n_rows, TILE):
        _sum_tile(sample, sample.terms, n_terms, row >> 6, sums)
        unpack(sums, sample.n_planes, distances[row:])


@step
def row_as_center(sample: Bitmaps, n_columns: int, row: int, center: I32) -> None:
    """Write a row as a center. In a masked cell it takes the mode's value."""
    copy(center, sample.firsts, n_columns)
    word, bit = row >> 6, row & 63
    for bitmap in range(1, sample.firsts[n_columns]):
        i = sample.owners[bitmap]
        center[i] = max(center[i], bitmap * ((sample.words[bitmap, word] >> bit) & 1))


@step
def choose_side(sample: Bitmaps, n_columns: int, first: I32, second: I32, side: I64) -> None:
    """Make `side` the bitmap of D2: the rows that are not strictly closer to the first center."""
    first_matches, second_matches, n_terms = local_i64(NUMBER), local_i64(NUMBER), 0
    for i in range(n_columns):
        sample.terms[n_terms] = first[i] * width(sample.words)
        sample.other_terms[n_terms] = second[i] * width(sample.words)
        n_terms += first[i] != second[i]
    for word in range(0, sample.n_words, WORDS):
        _sum_tile(sample, sample.terms, n_terms, word, first_matches)
        _sum_tile(sample, sample.other_terms, n_terms, word, second_matches)
        store(side, word, ~less(second_matches, first_matches, sample.n_planes))
    last = sample.n_words - 1
    side[last] &= first_bits(sample.n_rows - 64 * last)


@inline
def count_rows(sample: Bitmaps, bitmap: I64) -> int:
    count = 0
    for w in range(sample.n_words):
        count += count_bits(bitmap[w])
    return count


@step
def move_to_modes(sample: Bitmaps, n_columns: int, side: I64, first: I32, second: I32) -> int:
    """Write the modes of D1 and of D2, which is `side`. Returns the cells that match their mode.

    A tie goes to the value of the cluster's mode, and else to the lowest code. The loops have no
    branch that depends on a column's number of values, which would often be mispredicted.
    """
    best_first = best_second = matches = 0
    for bitmap in range(1, sample.firsts[n_columns]):
        words, i, counts = sample.words[bitmap], sample.owners[bitmap], splat(0, 64, 4)
        for w in range(0, sample.n_words, 4):
            counts += bits_in_lanes(load(words, w, 4) & load(side, w, 4))
        in_second = sum_lanes(counts)
        in_first = sample.counts[bitmap] - in_second
        # The column comes first in these keys, so that its values beat all earlier ones. Then the
        # count decides, and then the earlier bitmap.
        key = (i << 32) + 255 - (bitmap - sample.firsts[i])
        best_first = max(best_first, key + (in_first << 8))
        best_second = max(best_second, key + (in_second << 8))
        first[i], second[i] = best_first, best_second  # only the low half is stored
    for i in range(n_columns):
        matches += (first[i] >> 8) + (second[i] >> 8)
        last = sample.firsts[i] + 255
        first[i], second[i] = last - (first[i] & 255), last - (second[i] & 255)
    return matches


@step
def score_candidates(sample: Bitmaps, n_columns: int, sides: I64x2, matches: I64) -> None:
    """Write what `move_to_modes` would return for each of N_CANDIDATES sides, in one pass.

    `sides` is words × candidates, so that each candidate has a lane of a vector.
    """
    zeros = splat(0, 64, N_CANDIDATES)
    total = best_first = best_second = zeros
    for bitmap in range(1, sample.firsts[n_columns]):
        words, in_second = sample.words[bitmap], zeros
        for w in range(sample.n_words):
            in_second += bits_in_lanes(load(sides[w], 0, N_CANDIDATES) & words[w])
        in_first = splat(sample.counts[bitmap], 64, N_CANDIDATES) - in_second
        best_first = where(in_first > best_first, in_first, best_first)
        best_second = where(in_second > best_second, in_second, best_second)
        # All bits are set at a column's last bitmap, where its best counts are added and cleared.
        at_end = -int(bitmap + 1 == sample.firsts[sample.owners[bitmap] + 1])
        total += (best_first + best_second) & at_end
        best_first, best_second = best_first & ~at_end, best_second & ~at_end
    store(matches, 0, total)
