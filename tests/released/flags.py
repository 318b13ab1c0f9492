"""The command line as a script depends on it, written one command to a line.

A parameter is `NAMES=VALUE,TRAIT,...`. A flag has no value. Arguments are in capitals, in order.
"""

from enum import Enum
from typing import NamedTuple

import click

from contador.ops.cli import cli

SAMPLES = {"day": "2025-10-01", "datetime": "2025-10", "integer": "3", "float": "1.5"}
SAMPLES["number"] = SAMPLES["float"]


class Parameter(NamedTuple):
    names: list[str]
    value: str
    traits: set[str]

    @classmethod
    def parse(cls, text):
        head, *traits = text.split(",")
        names, _, value = head.partition("=")
        return cls(names.split("/"), value, set(traits))

    @property
    def is_option(self):
        return self.names[0].startswith("-")

    @property
    def default(self):
        return {trait for trait in self.traits if trait.startswith("default:")}


def describe_commands(root=cli, path=()):
    """A line for a command, and for each command under it."""
    context = find_command(path, root)
    command = context.command
    parameters = command.params if path else command.get_params(context)
    yield " ".join([" ".join(("contador", *path)) + ":", *map(_describe, parameters)])
    if isinstance(command, click.Group):
        for name in sorted(command.list_commands(context)):
            yield from describe_commands(root, (*path, name))


def parse_commands(lines):
    """Each command's path, such as `("audit", "verify")`, with its parameters."""
    split = (line.partition(":") for line in lines)
    return {
        tuple(path.split()[1:]): [Parameter.parse(text) for text in parameters.split()]
        for path, _, parameters in split
    }


def find_command(path, root=cli):
    """The context of a command, or None if there is no such command."""
    context = click.Context(root, **root.context_settings)
    for name in path:
        group = context.command
        command = group.get_command(context, name) if isinstance(group, click.Group) else None
        if command is None:
            return None
        context = click.Context(command, context)
    return context


def broken_commands(lines, root=cli):
    """What a script that was written against these lines could no longer do."""
    problems = []
    for path, released in parse_commands(lines).items():
        context = find_command(path, root)
        causes = _broken_parameters(released, context) if context else ["it is gone"]
        problems += [f"{' '.join(('contador', *path))}: {cause}" for cause in causes]
    return problems


def _broken_parameters(released, context):
    today = context.command.get_params(context)
    arguments = [one for one in today if isinstance(one, click.Argument)]
    by_name = {name: one for one in today for name in _names(one)}
    places, matched = iter(arguments), []
    for old in released:
        for name in old.names:
            new = by_name.get(name) if old.is_option else next(places, None)
            if new is None:
                yield f"{name} is gone"
            elif by_name.get(name, new) is not new:
                yield f"{name} has moved"
            else:
                yield from (f"{name} {change}" for change in _changes(old, new, context))
            matched.append(new)
    for new in today:
        if new.required and new not in matched:
            yield f"{_names(new)[0]} is new and required"


def _changes(old, parameter, context):
    new = Parameter.parse(_describe(parameter))
    if bool(old.value) != bool(new.value):
        yield "now takes a value" if new.value else "no longer takes a value"
        return
    if "required" in new.traits - old.traits:
        yield "is now required"
    if old.default != new.default and "required" not in old.traits:
        yield "has another default"
    for trait in sorted(old.traits - new.traits - old.default - {"required"}):
        yield f"has lost {trait}"
    if "|" in new.value and "|" not in old.value:
        yield "now takes only some values"
    for sample in _samples(old):
        try:
            parameter.type.convert(sample, parameter, context)
        except click.BadParameter:
            yield f"refuses {sample}"


def _samples(parameter):
    if "|" in parameter.value:
        choices = parameter.value.split("|")
        return choices + [name.upper() for name in choices if "any-case" in parameter.traits]
    if ".." in parameter.value:
        return [end for end in parameter.value.split("..") if end]
    return [SAMPLES[parameter.value]] if parameter.value in SAMPLES else []


def _names(parameter):
    if isinstance(parameter, click.Argument):
        return [parameter.name.upper()]
    return [*parameter.opts, *parameter.secondary_opts]


def _describe(parameter):
    kind, default = parameter.type, parameter.to_info_dict()["default"]
    if getattr(parameter, "is_flag", False):
        value = ""
    elif isinstance(kind, click.Choice):
        value = "=" + "|".join(str(kind.normalize_choice(one, None)) for one in kind.choices)
    elif isinstance(kind, click.IntRange | click.FloatRange):
        value = "=" + "..".join("" if end is None else str(end) for end in (kind.min, kind.max))
    else:
        value = f"={kind.name}"
    default = default.value if isinstance(default, Enum) else default
    traits = {
        "required": parameter.required,
        "multiple": parameter.multiple or parameter.nargs == -1,
        "any-case": not getattr(kind, "case_sensitive", True),
        f"default:{default}": default is not False and default not in (None, (), []),
        f"env:{parameter.envvar}": parameter.envvar,
    }
    return ",".join(["/".join(_names(parameter)) + value, *filter(traits.get, traits)])
