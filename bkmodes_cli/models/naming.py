"""What reports call a model's columns and values."""

from .table import Schema


class Names:
    def __init__(self, schema: Schema) -> None:
        self.columns, self._has_header = schema.columns, schema.reading["header"]
        known = schema.reading.get("questions", {})
        sources = map(self._source, range(len(self.columns)))
        self.questions: dict[str, str] = {name: known[name] for name in sources if name in known}

    def _source(self, c: int) -> str:
        """Return the column's name in the data. The items of a set share one."""
        column = self.columns[c]
        return column.item.source if column.item else column.name

    def name(self, c: int) -> str:
        column = self.columns[c]
        return column.name if self._has_header or column.item else f"column {column.name}"

    def question(self, c: int) -> str:
        return self.questions.get(self._source(c), "")

    def value(self, c: int, code: int) -> str:
        return self.columns[c].categories[code] or "(missing)"
