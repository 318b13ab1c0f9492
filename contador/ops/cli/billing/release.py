"""`contador release`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.billing.issuing import asked_period
from contador.application.billing.releasing import release_holds
from contador.ops.cli.billing.mending import mending_options, report_mended
from contador.ops.cli.calls import Call
from contador.ops.cli.options import DAY


@click.command()
@click.argument("account")
@click.option("--from", "start", type=DAY, help="The first day of the bill.  [default: all held]")
@click.option("--until", type=DAY, help="The first day after it.")
@mending_options
def release(
    call: Call, account: str, start: date | None, until: date | None, preview: bool
) -> None:
    """Let an account's held bills be issued as they are.

    A release is of the very figures that were held. If they change, the bill is held again.

    \b
    Example:
      contador release A1 --reason "Checked on site"
    """
    with call.open() as services:
        done = release_holds(
            services, call.meta, account, asked_period(start, until), preview=preview
        )
    released = done.result.result.released
    summary = phrase(
        "{count:number} bill released, for the next bill or rebill to issue. {findings:sentences}",
        "{count:number} bills released, for the next bill or rebill to issue. {findings:sentences}",
        count=len(released),
        findings=list(dict.fromkeys(finding for bill in released for finding in bill.findings)),
    )
    report_mended(call, done, summary)
