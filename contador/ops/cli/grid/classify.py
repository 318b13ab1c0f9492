"""`contador classify`."""

from typing import Any

import click
from msgspec.structs import asdict

from contador.adapters.log.store import AsOf
from contador.application.grid.losses.classes import Classification, classes_of
from contador.domain.grid.losses.classes import Level
from contador.ops.cli.grid.loss_options import days_options
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import count, print_json, print_json_list, print_table, say
from contador.ops.wiring import open_services

_MARKS = {Level.LOW: "L", Level.NORMAL: "-", Level.HIGH: "H", None: "?"}


@click.command()
@click.argument("transformer", required=False)
@days_options()
@as_of_option
@common
def classify(transformer: str | None, as_of: AsOf, db: str, as_json: bool, **days: Any) -> None:
    """Class customers by their monthly use.

    Each is low, normal or high against the others on its transformer. Three atypical months in a
    row, or three drops, make a suspect. With no TRANSFORMER, it lists every one's classes.

    \b
    Example:
      contador classify T29305
    """
    with open_services(db) as services:
        found = classes_of(
            services.as_of(as_of), [] if transformer is None else [transformer], **days
        )
        if not as_json:
            for each in found:
                _show(each)
        elif transformer is None:
            print_json_list(map(_document, found))
        else:
            print_json(_document(next(found)))


def _document(found: Classification) -> dict[str, Any]:
    fields, customers = asdict(found), found.classes.customers
    unusual = {
        e.meter: e.usual_level for e in customers if e.usual_level not in (None, Level.NORMAL)
    }
    classes = asdict(fields.pop("classes"))
    return fields | {"usual_level_other_than_normal": unusual} | classes


def _show(found: Classification) -> None:
    classes, months = found.classes, found.classes.months
    if not months:
        say(f"Transformer {found.transformer} has no customer with a whole month of readings.\n")
        return
    say(
        f"Transformer {found.transformer}: {count(len(classes.customers), 'customer')}, "
        f"{months[0]} to {months[-1]}. L is low, - normal, H high and ? not read.\n"
    )
    print_table(
        ["Meter", "Months", "Usual level", "Class"],
        (
            (e.meter, "".join(_MARKS[level] for level in e.levels), e.usual_level, e.final_class)
            for e in classes.customers
        ),
    )
    for title, suspects, field in (
        ("Low-use suspects", classes.suspects_low, "suspect_months"),
        ("Drop suspects", classes.suspects_drops, "drop_months"),
    ):
        say(f"\n{title}:{'' if suspects else ' none'}")
        for each in classes.customers:
            if each.meter in suspects:
                say(f"  {each.meter}: {' '.join(getattr(each, field))}")
    say("\n".join(["", *found.notices]))
