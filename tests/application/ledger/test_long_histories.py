"""Reading from balances brought forward and running totals changes no result, and reads less."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import msgspec
import pytest

from contador.adapters.database.base import every_row
from contador.adapters.log import envelope, store
from contador.application.audit.verification import verify
from contador.application.ledger import balances, revenue
from contador.application.ledger.closing import close_books
from contador.application.ledger.moves import move_payment
from contador.application.ledger.postings import post_entry, record_payments, reverse_entry
from contador.domain.core.errors import ContadorError
from contador.domain.ledger.entries import SIDES, Kind
from contador.domain.ledger.movements import Movement
from contador.ops.wiring import open_services
from contador.projections.ledger import balances as carried
from contador.projections.ledger import entries, totals
from tests.support import stores
from tests.support.books import META, Books


def now():
    return datetime(2025, 11, 20, tzinfo=UTC)


def clerks_work(books, chance, month, paid):
    """One command, which may reach far back or be refused."""
    services, account = books.services, chance.choice(books.accounts)
    day = month.until + timedelta(chance.choice([20, 20, -40, -200]))
    old = paid[max(len(paid) - 1 - int(chance.expovariate(0.06)), 0)]
    match chance.randrange(7):
        case 0:
            return reverse_entry(services, META, old.reference, max(day, old.day))
        case 1:
            return move_payment(services, META, old.reference, account)
        case 2:
            respelt = msgspec.structs.replace(old, reference=old.reference.lower())
            return record_payments(services, META, [chance.choice([old, respelt])])
    kind = chance.choice([*SIDES, Kind.WRITE_OFF])
    movement = Movement(
        kind=kind,
        account=account,
        amount=Decimal(chance.randint(1, 90)),
        day=day,
        reference=f"R{chance.getrandbits(32)}" if kind is Kind.PAYMENT else None,
        bill=chance.choice(books.bills[account]).number if kind is Kind.PAYMENT else None,
    )
    return post_entry(services, META, movement)


def reports(view, accounts, month):
    days = month.start, month.until
    return [
        [balances.aged_balance_of(view, name, month.until, settled=False) for name in accounts],
        list(balances.debtors(view, settled=False)),
        [balances.statement_of(view, name, *days) for name in accounts],
        balances.statement_of(view, accounts[0], month.start),
        list(balances.journal(view, None, *days)),
        list(balances.journal(view, accounts[1], month.start)),
        [balances.trial_balance(view, until) for until in (None, month.until)],
        revenue.revenue_report(view, *days),
    ]


def all_results(db, seed):
    chance, results, paid = random.Random(seed), [], []
    with open_services(db, create=True, clock=now) as services:
        books = Books(services, accounts=6, months=14, seed=seed)
        for count, month in enumerate(books.months):
            books.bill(month)
            books.correct(month, chance.sample(books.accounts, count % 2), most_months_back=8)
            paid += (payments := books.payments(month))
            results.append(record_payments(services, META, payments))
            for _ in range(2):
                try:
                    results.append(clerks_work(books, chance, month, paid))
                except ContadorError as refusal:
                    results.append(str(refusal))
            if count == 8:
                results.append(close_books(services, META, month.start).result.report)
        end = services.log.position
        for position in (end, end, *(chance.randint(end // 2, end) for _ in range(4))):
            month = chance.choice(books.months[4:])
            results += reports(services.as_of(position), books.accounts, month)
        assert verify(services).problems == []
    return [msgspec.json.encode(result) for result in results]


@pytest.mark.parametrize("seed", [1, 2])
def test_every_result_is_that_of_the_whole_history(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(totals, "BLOCK", 7)
    monkeypatch.setattr(store, "PAGE", 23)
    quick = all_results(stores.database_for(tmp_path), seed)
    monkeypatch.setattr(carried, "_is_due", lambda recorded: False)
    monkeypatch.setattr(balances, "list_entries", entries.entries_between)
    monkeypatch.setattr(balances, "totals_before", lambda *asked: totals.Totals())
    monkeypatch.setattr(revenue, "are_in_sequence", lambda *asked: False)
    assert quick == all_results(str(tmp_path / "whole.db"), seed)


@pytest.fixture
def books(services, monkeypatch):
    """Accounts of several habits, in their thirtieth month."""
    monkeypatch.setattr(totals, "BLOCK", 10)
    books = Books(services, accounts=6, months=30)
    for month in books.months:
        books.live_through(month, corrected=0, written_off=0)
    return books


def counted(monkeypatch, name, *modules):
    calls, decode = [], getattr(modules[0], name)
    for module in modules:
        monkeypatch.setattr(module, name, lambda stored: calls.append(1) or decode(stored))
    return calls


def test_the_last_month_is_read_without_the_years_before_it(books, office, api, monkeypatch):
    rows = counted(monkeypatch, "decode_entry", entries, carried)
    events = counted(monkeypatch, "decode", envelope)
    month = "--from", "2025-11-01", "--until", "2025-12-01"
    for command, most in {
        ("balance", "A1", "--outstanding"): 10,
        ("ageing", "--outstanding"): 50,
        ("statement", "A2", *month): 15,
        ("journal", *month): 15,
        ("revenue", *month): 40,
        ("trial-balance",): 0,
        ("post", "payment", "A3", "500", "--reference", "LAST"): 20,
        ("post", "refund", "A3"): 40,
    }.items():
        rows.clear(), events.clear()
        office.json(*command)
        assert len(rows) + len(events) <= most, command
    query = """query($all: Boolean!) { account(id: "A1") {
        balance standing { debts(settled: $all) { reference } }
        statement(from: "2025-11-01") { closing } } }"""
    rows.clear()
    owing = api.data(query, all=False)["account"]["standing"]["debts"]
    assert len(rows) <= 30
    assert len(owing) == len(office.json("balance", "A1", "--outstanding")["debts"]) < 4
    assert len(api.data(query, all=True)["account"]["standing"]["debts"]) == 30
    assert len(office.json("balance", "A1")["debts"]) == 30


def test_a_file_with_many_payments_to_one_account_carries_it_forward_once(services):
    Books(services, accounts=1, months=1)
    paid = (Movement(kind=Kind.PAYMENT, account="A0", amount=Decimal(n)) for n in range(1, 31))
    payments = [msgspec.structs.replace(one, reference=f"P{one.amount}") for one in paid]
    record_payments(services, META, payments)
    assert len(services.database.select(carried.balances, every_row)) == 1
