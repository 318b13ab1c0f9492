"""Imports a feeder from its files, for the command line and the API alike."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from contador.adapters.files.text import Spelling
from contador.adapters.opendss.folders import read_feeder, read_feeder_texts
from contador.application.core.commands import CommandResult
from contador.application.core.importing import ImportRequest, ImportResult, all_or_nothing
from contador.application.core.services import Services
from contador.application.grid.hosting.feeders import FeederVersion, store_feeder
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Text
from contador.domain.grid.hosting.feeders import Feeder


@dataclass(frozen=True, kw_only=True)
class FeederImport(ImportResult[FeederVersion]):
    customers: int


@all_or_nothing()
def import_feeder(
    request: ImportRequest, path: Path, spelling: Spelling, name: str | None
) -> FeederImport:
    """Store the feeder in a folder or a .dss file."""
    model, notices = read_feeder(path, spelling)
    return _store(request, model, notices, name)


def upload_feeder(
    services: Services, meta: CommandMeta, files: Sequence[tuple[str, str]], name: str | None
) -> CommandResult[FeederImport]:
    """Store a feeder from each file's path in its folder and its text."""
    model, notices = read_feeder_texts(files)
    request = ImportRequest(open_services=lambda: nullcontext(services), meta=meta)
    imported = _store(request, model, notices, name)
    return CommandResult(imported, imported.position)


def feeder_to_study(path_or_name: str, spelling: Spelling) -> tuple[Feeder | str, list[Text]]:
    """The model at a path, with any notices, or else the name, which is taken for a stored one."""
    path = Path(path_or_name)
    return read_feeder(path, spelling) if path.exists() else (path_or_name, [])


def _store(
    request: ImportRequest, model: Feeder, notices: list[Text], name: str | None
) -> FeederImport:
    done = request.run(partial(store_feeder, model=model, name=name), notices)
    return FeederImport(**vars(done), customers=len(model.customers))
