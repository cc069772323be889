"""How long work tells its caller what is happening."""


class Progress:
    """Ignores everything. The command line's subclass draws bars and prints."""

    def advance(self, phase: str, done: int, total: int | None = None, detail: str = "") -> None:
        """`done` of `total` steps of a phase are finished."""

    def say(self, message: str) -> None:
        """A decision or a state that the user may like to know."""

    def warn(self, message: str) -> None:
        """Something that may make the result other than the user expects."""
