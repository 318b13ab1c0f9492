"""How each `contador advise` command is told what to advise on."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import click

from contador.adapters.files.documents import any_case_of, read_json
from contador.adapters.log.store import AsOf
from contador.application.billing.advice_subjects import (
    Subject,
    subject_of_account,
    subject_of_case,
)
from contador.domain.core.periods import Period
from contador.ops.cli.cases import naming, optional_log
from contador.ops.cli.options import (
    DAY,
    as_of_option,
    db_option,
    encoding_option,
    json_option,
    together,
)
from contador.ops.wiring import open_services

subject_options = together(
    click.argument("case", required=False, type=click.Path(path_type=Path)),
    click.option("--account", metavar="ID", help="An account, instead of a case file."),
    click.option("--from", "start", type=DAY, help="The first day of its use to look at."),
    click.option("--until", type=DAY, help="The first day left out."),
    click.option("--meter", metavar="ID", help="Which meter, if the account has several."),
    encoding_option,
    as_of_option,
    db_option,
    json_option,
)


@contextmanager
def subject_of(
    *,
    case: Path | None,
    account: str | None,
    start: date | None,
    until: date | None,
    meter: str | None,
    encoding: str | None,
    as_of: AsOf,
    db: str,
) -> Iterator[Subject]:
    if case and not (account or start or until or meter):
        read = any_case_of(read_json(case, encoding), case.name)
        with optional_log(db, as_of) as log, naming(case):
            yield subject_of_case(read, log)
    elif account and start and until and not case:
        with open_services(db) as services:
            yield subject_of_account(
                services.log.view(as_of), account, Period.checked(start, until), meter
            )
    else:
        raise click.UsageError("Give either a CASE file, or --account with --from and --until.")
