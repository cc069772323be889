"""Prediction by all ranks: each rank labels its share into a file, and rank 0 joins those."""

import contextlib
import itertools
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bkmodes_cli.documents import Document
from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.reading.shares import Report, Share, read_shares, renumbered, tell_all
from bkmodes_cli.recoding.matching import Matcher
from bkmodes_cli.rows.communicator import Communicator
from bkmodes_cli.store.columns import Column

from .predictor import Labelled, Output, Predictor


def _items(path: Path) -> Iterator[Any]:
    """Unpickle a rank's file. It lasts only as long as the command, whose own ranks write it."""
    with path.open("rb") as file:
        while file.peek(1):
            yield pickle.load(file)


@dataclass
class SharedPrediction:
    predictor: Predictor
    columns: list[Column]
    keep: Sequence[str]
    holds_text: bool
    folder: Path  # that every rank sees
    comm: Communicator

    def _label(self, share: Share) -> Document:
        names = self.predictor.kept_names(share.first, self.keep, self.holds_text)
        self._matcher = matcher = Matcher(self.columns, share.reading, share.before.rows)
        has_skipped = False
        with (
            (self.folder / f"{self.comm.rank}.labels").open("wb") as labels,
            (self.folder / f"{self.comm.rank}.skipped").open("wb") as skipped,
            contextlib.closing(share.parts()) as parts,
        ):
            for part in parts:
                n_before = matcher.n_rows
                for matched in matcher.blocks(part, names):
                    block = matched.block
                    pickle.dump(len(block.skipped), labels)
                    for piece in itertools.chain(self.predictor.labelled(matched, names), [None]):
                        pickle.dump(piece, labels, pickle.HIGHEST_PROTOCOL)
                    skipped.writelines(map(pickle.dumps, block.skipped))
                    has_skipped |= bool(block.skipped)
                share.count(part, matcher.n_rows - n_before)
        return matcher.counts() | {"has_skipped": has_skipped}

    def label(self, paths: Sequence[Path], reading: ReadContext) -> list[Report] | None:
        """Label this rank's share. Return every rank's report, or None if there are no shares."""
        with contextlib.ExitStack() as cleanup:
            return read_shares(paths, reading, self.comm, cleanup, self._label)

    def join(self, reports: list[Report], output: Output, reading: ReadContext) -> None:
        """On rank 0, write all ranks' labels in order, and give their warnings."""
        tell_all(reports, reading)
        self._matcher.tell([report.more for report in reports], reading)
        for rank in range(len(reports)):
            skips = renumbered(_items(self.folder / f"{rank}.skipped"), reports, rank)
            items = _items(self.folder / f"{rank}.labels")
            for n_skipped in items:  # a block's pieces follow, up to a None
                pieces: Iterator[Labelled] = itertools.takewhile(bool, items)
                output.write(list(itertools.islice(skips, n_skipped)), pieces)
