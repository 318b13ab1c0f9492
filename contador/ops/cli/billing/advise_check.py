"""`contador advise check`."""

from pathlib import Path
from typing import Any, Literal

import click

from contador.adapters.files.amounts import typed_amount
from contador.adapters.files.documents import case_of, read_json
from contador.adapters.wording import Language, phrase, reader, word
from contador.application.billing.bills import bill_numbered
from contador.application.billing.quotes import quote
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import message
from contador.domain.core.money import number
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.cases import naming, optional_log
from contador.ops.cli.options import (
    amount_mark_option,
    encoding_option,
    pairs,
)
from contador.ops.cli.output import headings, print_json, print_notes, print_table, say
from contador.tariffs_rules.advice.paper import beside_paper


@click.command()
@click.argument("case", required=False, type=click.Path(path_type=Path))
@click.option("--bill", metavar="NUMBER", help="One of our bills, instead of a case file.")
@click.option(
    "--amount",
    "amounts",
    metavar="CODE=AMOUNT",
    multiple=True,
    callback=pairs,
    help="What the paper says for a line's code, or for total. Repeatable.",
)
@click.option(
    "--tolerance", metavar="AMOUNT", help="The difference that still agrees.  [default: 0]"
)
@amount_mark_option
@encoding_option
@pass_call()
def check(
    call: Call,
    case: Path | None,
    bill: str | None,
    amounts: dict[str, Any],
    tolerance: str | None,
    decimal: Literal["point", "comma"] | None,
    encoding: str | None,
) -> None:
    """Set our bill beside the utility's paper.

    The paper's amounts are given with --amount, or in the case's "expect".

    \b
    Examples:
      contador advise check case.json --amount capacity=26882.41 --amount total=106084.41
      contador advise check --bill MX-000001 --amount vat=14632.33
    """
    amounts = {code: typed_amount(text, decimal).amount for code, text in amounts.items()}
    if tolerance:
        tolerance = format(typed_amount(tolerance, decimal, field="tolerance").amount, "f")
    if case and not bill:
        document = read_json(case, encoding)
        with optional_log(call.db) as log, naming(case):
            ours = quote(case_of(document, case.name), log)
            if not isinstance(typed := document.get("expect") or {}, dict):
                raise Invalid("billing.expect_not_amounts")
        amounts, tolerance = typed | amounts, tolerance or document.get("tolerance")
    elif bill and not case:
        with call.open() as services:
            ours = bill_numbered(services.log.view(), bill).event.bill
    else:
        raise click.UsageError(word(message("billing.case_or_bill")))
    paper = {code: number(amount) for code, amount in amounts.items()}
    result = beside_paper(ours, paper, number(tolerance or 0))
    if call.as_json:
        print_json(result)
        return
    *rows, total = (
        (_name(line.code, line.label), line.code, line.ours, line.paper, line.difference or None)
        for line in result.lines
    )
    columns = [phrase("Line", context="bill"), *headings("Code", "Ours>", "Paper>", "Difference>")]
    print_table(columns, [*rows, None, total])
    print_notes(result.notes)
    say(phrase("The amounts typed agree with ours." if result.agrees else "The bills differ."))


def _name(code: str, label: str) -> str:
    """Tariffs label their lines in English."""
    return label if reader().language is Language.EN else reader().label(code) or label
