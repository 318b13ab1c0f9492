"""Where in a file the cause of a refusal lies."""

from typing import Literal, NamedTuple, TypeVar

from contador.adapters.wording import ENGLISH
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.messages import Message, Text, message

E = TypeVar("E", bound=ContadorError)
# What a position's number counts: JSON has items, and everything else has lines.
Counting = Literal["line", "item"]


class FilePosition(NamedTuple):
    """A line of a file, and perhaps a column. `part` names the file, with its member and sheet."""

    part: Text
    line: int
    column: Text | None = None
    counting: Counting = "line"

    def described(self) -> Message:
        line = self._line_described()
        return message("files.column_of", line=line, column=self.column) if self.column else line

    def error(self, cause: Text) -> Invalid:
        """A refusal at this line, for a cause that names the column itself."""
        return self._marking(Invalid("core.at", place=self._line_described(), cause=cause))

    def blamed_for(self, error: E) -> E:
        """The same kind of refusal, with this position in front of its cause."""
        return self._marking(type(error)("core.at", place=self.described(), cause=error))

    def _line_described(self) -> Message:
        if self.counting == "item":
            return message("files.item_of", part=self.part, item=self.line)
        return message("files.line_of", part=self.part, line=self.line)

    def _marking(self, error: E) -> E:
        vars(error)["file_position"] = self
        return error


class ErrorLocation(NamedTuple):
    """A position as programs get it in an error's path, which is the same in every language."""

    part: str
    line: int
    column: str | None


def position_of(error: ContadorError) -> ErrorLocation | None:
    position: FilePosition | None = vars(error).get("file_position")
    if position is None:
        return None
    column = ENGLISH.text(position.column) if position.column else None
    return ErrorLocation(ENGLISH.text(position.part), position.line, column)
