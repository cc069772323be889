"""Where algorithms note how far they are, so that a later process can go on from there."""

from typing import Any

State = dict[str, Any]  # of JSON values, arrays and lists of arrays


class Journal:
    """Forgets everything. `batch.checkpoint` has the one that remembers.

    A noted state must not be changed afterwards: it may be saved at any later moment.
    """

    def recall(self, name: str) -> State | None:
        return None

    def note(self, name: str, state: State, *, replacing: tuple[str, ...] = ()) -> None:
        """Record a step's state, and at the same moment forget those of finished steps."""
