"""Where algorithms note how far they are, so that they can go on from there."""

from typing import ClassVar, TypeVar, cast


class State:
    """The base of frozen dataclasses that a checkpoint can hold.

    Fields are JSON values, arrays, and lists, tuples and named tuples of these. `KEY` and the
    fields' names are part of the checkpoint's format. A noted state must not be changed afterwards,
    since it may be saved at any later moment.
    """

    KEY: ClassVar[str]


Kind = TypeVar("Kind", bound=State)


class Journal:
    """In memory. `batch.checkpoint` has one that also saves."""

    def __init__(self) -> None:
        self.states: dict[type[State], State] = {}

    def recall(self, kind: type[Kind]) -> Kind | None:
        return cast(Kind | None, self.states.get(kind))

    def note(self, *states: State, replacing: tuple[type[State], ...] = ()) -> None:
        """Record states, and at the same moment forget those of finished steps."""
        kept = {kind: each for kind, each in self.states.items() if kind not in replacing}
        self.states = kept | {type(state): state for state in states}

    def keep(self) -> None:
        """A chance to save, in a long step that has nothing new to note but the time it took."""
