"""Where in a file the cause of a refusal lies."""

from typing import NamedTuple, TypeVar

from contador.domain.core.errors import ContadorError, Invalid

E = TypeVar("E", bound=ContadorError)


class FilePosition(NamedTuple):
    """`part` names the file, with its member and sheet. JSON counts items, not lines."""

    part: str
    line: int
    column: str | None = None
    counting: str = "line"

    def __str__(self) -> str:
        column = f", column {self.column}" if self.column else ""
        return f"{self.part}, {self.counting} {self.line}{column}"

    def error(self, cause: str) -> Invalid:
        """For a cause that names the column itself."""
        return self._marking(Invalid(f"{self._replace(column=None)}: {cause}"))

    def blamed_for(self, error: E) -> E:
        return self._marking(type(error)("core.at", place=str(self), cause=error))

    def _marking(self, error: E) -> E:
        vars(error)["place"] = self
        return error


def position_of(error: ContadorError) -> FilePosition | None:
    return vars(error).get("place")
