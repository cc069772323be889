"""Where algorithms note how far they are, so that they can go on from there."""

from typing import Any

State = dict[str, Any]  # of JSON values and arrays, in lists at any depth


class Journal:
    """In memory. `batch.checkpoint` has one that also saves.

    A noted state must not be changed afterwards: it may be saved at any later moment.
    """

    def __init__(self) -> None:
        self.states: dict[str, State] = {}

    def recall(self, name: str) -> State | None:
        return self.states.get(name)

    def note(self, name: str, state: State, *, replacing: tuple[str, ...] = ()) -> None:
        """Record a step's state, and at the same moment forget those of finished steps."""
        kept = {key: value for key, value in self.states.items() if key not in replacing}
        self.states = {**kept, name: state}
