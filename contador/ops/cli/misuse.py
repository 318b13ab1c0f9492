"""Click's usage errors in the reader's language. In English they are Click's own words."""

from collections.abc import Sequence
from traceback import walk_tb

import click

from contador.adapters.wording import Language, reader
from contador.domain.core.messages import Message, Text, message
from contador.ops.cli.output import warn


def show_misuse(error: click.ClickException, typed: Sequence[str]) -> Text:
    """Print it with its command's usage, and return its cause alone."""
    if reader().language is Language.EN or isinstance(error, click.exceptions.NoArgsIsHelpError):
        error.show()
        return error.format_message()
    if isinstance(error, click.UsageError) and (ctx := error.ctx):
        pieces = " ".join(ctx.command.collect_usage_pieces(ctx))
        warn(message("core.cli.usage", command=ctx.command_path, pieces=pieces, option="--help"))
    cause = _cause(error, typed)
    warn(message("core.cli.error", cause=cause))
    return cause


def _cause(error: click.ClickException, typed: Sequence[str]) -> Text:
    match error:
        case click.MissingParameter(param=click.Parameter() as param):
            choices = _expected(param.type) if isinstance(param.type, click.Choice) else None
            is_option = isinstance(param, click.Option)
            code = "core.cli.missing_option" if is_option else "core.cli.missing_argument"
            return message(code, name=_name(error), advice=choices)
        case click.BadParameter():
            expected = error.param and _is_clicks_own(error) and _expected(error.param.type)
            cause = expected or error.message
            if name := _name(error):
                return message("core.cli.invalid_value", name=name, cause=cause)
            return cause
        case click.NoSuchOption():
            names = [repr(name) for name in sorted(error.possibilities or ())]
            advice = message("core.cli.did_you_mean", names=names) if names else None
            return message("core.cli.no_option", name=repr(error.option_name), advice=advice)
        case click.BadOptionUsage(option_name=name) if _is_clicks_own(error):
            has_value = any(argument.startswith(f"{name}=") for argument in typed)
            code = "core.cli.takes_no_value" if has_value else "core.cli.needs_value"
            return message(code, name=repr(name))
        case click.UsageError(cmd=command) if _is_clicks_own(error):
            is_group = isinstance(command, click.Group)
            return message("core.cli.missing_command" if is_group else "core.cli.extra_arguments")
    return error.format_message()


def _is_clicks_own(error: click.ClickException) -> bool:
    """Ours are worded already. We raise them ourselves, or with one call of Click's `fail`."""
    modules = [frame.f_globals["__name__"] for frame, _ in walk_tb(error.__traceback__)]
    return all(module.startswith("click.") for module in modules[-2:])


def _name(error: click.BadParameter) -> str | None:
    if hint := error.param_hint:
        return hint if isinstance(hint, str) else " / ".join(map(repr, hint))
    return error.param.get_error_hint(error.ctx) if error.param else None


def _expected(kind: object) -> Message | None:
    """What a value of one of Click's types must be."""
    match kind:
        case click.Choice():
            names = [kind.normalize_choice(choice, None) for choice in kind.choices]
            return message("core.choose_from", names=names)
        case click.IntRange(max=None):
            return message("core.cli.integer_from", least=kind.min)
        case click.IntRange():
            return message("core.cli.integer_between", least=kind.min, most=kind.max)
        case click.FloatRange():
            return message("core.cli.number_between", least=kind.min, most=kind.max)
        case click.types.IntParamType():
            return message("core.cli.integer")
        case click.types.FloatParamType():
            return message("core.cli.number")
        case click.DateTime():
            return message("core.cli.date_format", formats=kind.formats)
        case click.Path():
            return message("core.cli.path")
    return None
