"""The ledger's work on generated books, in their second month and in their sixtieth."""

import os
import shutil
from datetime import timedelta
from time import process_time

from contador.application.ledger.closing import close_books
from contador.domain.core.periods import Period
from contador.ops.wiring import open_services
from tests.support.api import Api
from tests.support.books import LAST_MONTH, META, Books
from tests.support.office import Office

ACCOUNTS = int(os.environ.get("CONTADOR_BENCH_METERS", 1000))
MONTHS = (2, 60)
# The last month's bills are issued on its first day, and are paid within it.
FIRST_DAY, END = LAST_MONTH.until, LAST_MONTH.until + timedelta(30)
MONTH = "--from", FIRST_DAY, "--until", END
SAMPLE = [f"A{number}" for number in range(20)]
PAGE = """query($id: ID!, $from: Date) { account(id: $id) { balance
    standing { overdue debts { reference outstanding } }
    statement(from: $from) { lines { balance entry { reference } } } } }"""
DEBTORS = "{ debtors(first: 100) { edges { node { balance debts { outstanding } } } } }"


def build(folder, months):
    """Books that lack only the last month's payments, which are in a file."""
    folder.mkdir()
    office = Office(folder)
    with open_services(office.db, create=True) as services:
        books = Books(services, ACCOUNTS, months)
        for month in books.months[:-1]:
            books.live_through(month)
        books.bill(LAST_MONTH)
        books.correct(LAST_MONTH, books.accounts[::100])
        close_books(services, META, FIRST_DAY)
    rows = [
        {"account": p.account, "date": p.day, "amount": p.amount, "reference": p.reference}
        | {"bill": p.bill or ""}
        for p in books.payments(LAST_MONTH)
    ]
    return office, books, office.file(rows, "payments.csv")


def one_round(office, books, payments):
    """Processor time in this process, which leaves out starting one."""
    office = Office(office.folder, shutil.copy(office.db, str(office.folder / "copy.db")))
    seconds = {}

    def timed(name, work, cases=(None,)):
        begun = process_time()
        for case in cases:
            work(case)
        seconds[name] = (process_time() - begun) / len(cases)

    def command(name, *arguments):
        timed(name, lambda _: office.text(*arguments))

    command("import payments", "import", "payments", payments)
    timed("balance", lambda account: office.text("balance", account), SAMPLE)
    timed("statement", lambda account: office.text("statement", account, *MONTH), SAMPLE)
    timed("post", lambda name: office.text("post", "payment", name, 1, "--reference", name), SAMPLE)
    command("ageing", "ageing")
    command("ageing --json --outstanding", "ageing", "--json", "--outstanding")
    command("journal", "journal", *MONTH, "--json")
    command("revenue", "revenue", *MONTH)
    command("trial-balance", "trial-balance")
    command("close", "close", "--until", END)
    with open_services(office.db) as services, Api(services) as api:
        since = {"from": str(FIRST_DAY)}
        timed("GraphQL: an account", lambda name: api.data(PAGE, id=name, **since), SAMPLE)
        timed("GraphQL: 100 debtors", lambda _: api.data(DEBTORS))
        books, tenth = books.going_on_in(services), books.accounts[::10]
        timed("correcting a tenth, unrated", lambda _: books.correct(LAST_MONTH, tenth, 2))
        timed("billing all, unrated", lambda _: books.bill(Period(FIRST_DAY, END)))
    return seconds


def test_the_ledger_costs_no_more_as_history_grows(tmp_path, report):
    built = [build(tmp_path / str(months), months) for months in MONTHS]
    # By turns, so that both meet the same machine.
    rounds = [[one_round(*books) for books in built] for _ in range(3)]
    for name in rounds[0][0]:
        best = [min(seconds[name] for seconds in own) for own in zip(*rounds, strict=True)]
        figures = (f"{seconds * 1000:.0f} ms ({seconds / best[0]:.2f} ×)" for seconds in best)
        report(f"{name}: months {MONTHS}", ", ".join(figures))
