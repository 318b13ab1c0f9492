"""`contador classify`."""

from typing import Any

import click
from msgspec.structs import asdict

from contador.adapters.wording import phrase
from contador.application.grid.losses.classes import Classification, classes_of
from contador.domain.grid.losses.classes import UseLevel
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.grid.loss_options import days_options
from contador.ops.cli.output import headings, print_json, print_json_list, print_table, say

_MARKS = {UseLevel.LOW: "L", UseLevel.NORMAL: "-", UseLevel.HIGH: "H", None: "?"}


@click.command()
@click.argument("transformer", required=False)
@days_options()
@pass_call(as_of=True)
def classify(call: Call, transformer: str | None, **days: Any) -> None:
    """Class customers by their monthly use.

    Each is low, normal or high against the others on its transformer. Three atypical months in a
    row, or three drops, make a suspect. With no TRANSFORMER, it lists every one's classes.

    \b
    Example:
      contador classify T29305
    """
    with call.view() as view:
        classifications = classes_of(view, [] if transformer is None else [transformer], **days)
        if not call.as_json:
            for classification in classifications:
                _show(classification)
        elif transformer is None:
            print_json_list(map(_document, classifications))
        else:
            print_json(_document(next(classifications)))


def _document(classification: Classification) -> dict[str, Any]:
    unusual = {
        customer.meter: customer.usual_level
        for customer in classification.classes.customers
        if customer.usual_level not in (None, UseLevel.NORMAL)
    }
    fields = asdict(classification)
    classes = asdict(fields.pop("classes"))
    return fields | {"usual_level_other_than_normal": unusual} | classes


def _show(classification: Classification) -> None:
    classes, name = classification.classes, classification.transformer
    if not classes.months:
        say(phrase("Transformer {name} has no customer with a whole month of readings.", name=name))
        say()
        return
    say(
        phrase(
            "Transformer {name}: {count:number} customer, {first} to {last}.",
            "Transformer {name}: {count:number} customers, {first} to {last}.",
            name=name,
            count=len(classes.customers),
            first=classes.months[0],
            last=classes.months[-1],
        )
        + f" {phrase('L is low, - normal, H high and ? not read.')}\n"
    )
    print_table(
        headings("Meter", "Months", "Usual level", "Class"),
        (
            (
                customer.meter,
                "".join(_MARKS[level] for level in customer.levels),
                customer.usual_level,
                customer.final_class,
            )
            for customer in classes.customers
        ),
    )
    customers = {customer.meter: customer for customer in classes.customers}
    say()
    say(phrase("Low-use suspects:" if classes.suspects_low else "Low-use suspects: none"))
    for meter in classes.suspects_low:
        say(f"  {meter}: {' '.join(customers[meter].suspect_months)}")
    say()
    say(phrase("Drop suspects:" if classes.suspects_drops else "Drop suspects: none"))
    for meter in classes.suspects_drops:
        say(f"  {meter}: {' '.join(customers[meter].drop_months)}")
    say()
    for notice in classification.notices:
        say(notice)
