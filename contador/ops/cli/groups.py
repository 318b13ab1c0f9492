"""Groups whose commands are listed under headings, and imported only when they are run."""

import inspect
from collections.abc import Mapping
from difflib import get_close_matches
from importlib import import_module
from typing import Any

import click

from contador.adapters.wording import word
from contador.domain.core.messages import message
from contador.ops.tuning import lasting

# By heading, each command's name and its module under `contador.ops.cli`.
Sections = Mapping[str, Mapping[str, str]]


class LazyGroup(click.Group):
    def __init__(self, *args: Any, sections: Sections, **options: Any) -> None:
        super().__init__(*args, **options)
        self._sections = sections
        self._modules = {name: at for listed in sections.values() for name, at in listed.items()}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._modules)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return self._command(cmd_name) if cmd_name in self._modules else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        try:
            return super().resolve_command(ctx, args)
        except click.NoSuchCommand:
            typed, nearest = repr(args[0]), [repr(name) for name in self._nearest(ctx, args[0])]
            advice = message("core.cli.did_you_mean", names=nearest) if nearest else None
            cause = message("core.cli.no_command", name=typed, advice=advice)
            raise click.UsageError(word(cause), ctx) from None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self._modules))
        for heading, names in self._sections.items():
            with formatter.section(heading):
                formatter.write_dl([(n.ljust(width), _summary(self._command(n))) for n in names])

    def _command(self, name: str) -> click.Command:
        with lasting():
            defined = vars(import_module(f"{__package__}.{self._modules[name]}")).values()
        command = next(c for c in defined if isinstance(c, click.Command) and c.name == name)
        for inner in getattr(command, "commands", {}).values():
            inner.short_help = _summary(inner)
        return command

    def _nearest(self, ctx: click.Context, typed: str) -> list[str]:
        """Commands spelled like it, or else those of that name in a group: `audit verify`."""
        typed = typed.lower()
        if close := get_close_matches(typed, self._modules, cutoff=0.8):
            return close
        nested = [
            f"{name} {inner}"
            for name in self._modules
            if isinstance(group := self._command(name), click.Group)
            for inner in get_close_matches(typed, group.list_commands(ctx), cutoff=0.8)
        ]
        return nested or get_close_matches(typed, self._modules, n=1)


def _summary(command: click.Command) -> str:
    """Its docstring's first sentence, whole. Click would cut it off at the end of the line."""
    paragraph = inspect.cleandoc(command.help or "").partition("\n\n")[0]
    return " ".join(paragraph.split()).partition(". ")[0].rstrip(".") + "."
