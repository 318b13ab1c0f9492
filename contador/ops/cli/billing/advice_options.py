"""How each `contador advise` command is told what to advise on."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import click

from contador.adapters.files.documents import any_case_of, read_json
from contador.adapters.wording import word
from contador.application.billing.advice_subjects import (
    AdviceSubject,
    subject_of_account,
    subject_of_case,
)
from contador.domain.core.messages import message
from contador.domain.core.periods import Period
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.cases import naming, optional_log
from contador.ops.cli.options import (
    DAY,
    encoding_option,
    together,
)

subject_options = together(
    click.argument("case", required=False, type=click.Path(path_type=Path)),
    click.option("--account", metavar="ID", help="An account, instead of a case file."),
    click.option("--from", "start", type=DAY, help="The first day of its use to look at."),
    click.option("--until", type=DAY, help="The first day left out."),
    click.option("--meter", metavar="ID", help="Which meter, if the account has several."),
    encoding_option,
    pass_call(as_of=True),
)


@contextmanager
def subject_of(
    call: Call,
    *,
    case: Path | None,
    account: str | None,
    start: date | None,
    until: date | None,
    meter: str | None,
    encoding: str | None,
) -> Iterator[AdviceSubject]:
    if case and not (account or start or until or meter):
        read = any_case_of(read_json(case, encoding), case.name)
        with optional_log(call.db, call.as_of) as log, naming(case):
            yield subject_of_case(read, log)
    elif account and start and until and not case:
        with call.open() as services:
            yield subject_of_account(
                services.log.view(call.as_of), account, Period.checked(start, until), meter
            )
    else:
        raise click.UsageError(word(message("billing.case_or_account")))
