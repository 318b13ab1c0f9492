"""Imports a feeder from its files, for the command line and the API alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from contador.adapters.files.text import Spelling
from contador.adapters.opendss.folders import read_feeder, read_feeder_texts
from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.application.grid.hosting.feeders import FeederVersion, store_feeder
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Text
from contador.domain.grid.hosting.feeders import Feeder


class FeederFiles(NamedTuple):
    """What a feeder's files hold. They are read first, so that bad ones create no database."""

    model: Feeder
    notices: list[Text]

    @classmethod
    def at(cls, path: Path, spelling: Spelling) -> "FeederFiles":
        return cls(*read_feeder(path, spelling))

    @classmethod
    def uploaded(cls, files: Sequence[tuple[str, str]]) -> "FeederFiles":
        return cls(*read_feeder_texts(files))


class FeederImport(Struct, frozen=True):
    stored: FeederVersion
    customers: int
    notices: list[Text]


def import_feeder(
    services: Services, meta: CommandMeta, files: FeederFiles, name: str | None = None
) -> CommandResult[FeederImport]:
    done = store_feeder(services, meta, files.model, name)
    imported = FeederImport(done.result, len(files.model.customers), files.notices)
    return CommandResult(imported, done.position)
