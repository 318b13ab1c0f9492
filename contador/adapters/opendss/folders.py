"""Tells which kind of feeder a path holds, and reads it."""

from pathlib import Path

from contador.adapters.files.text import Spelling
from contador.adapters.opendss.models import read_model
from contador.adapters.opendss.tables import read_tables
from contador.domain.core.errors import Invalid, NotFound
from contador.domain.grid.hosting.feeders import Feeder


def read_feeder(path: Path, spelling: Spelling) -> tuple[Feeder, list[str]]:
    """The feeder, and what the user should know about how it was read."""
    if path.is_file() and path.suffix.lower() == ".dss":
        return read_model(path, spelling.encoding)
    if not path.exists():
        raise NotFound(f"There is no folder {path}.")
    if not path.is_dir():
        raise Invalid(f"{path.name} is neither a folder nor a .dss file.")
    models = sorted(each for each in path.iterdir() if each.suffix.lower() == ".dss")
    if (path / "lines.csv").exists() or not models:
        return read_tables(path, spelling), []
    main = [each for each in models if each.stem.lower() in ("master", "main")] or models
    if len(main) > 1:
        raise Invalid(f"{path} has several .dss files and no master.dss. Give the main one.")
    return read_model(main[0], spelling.encoding)
