from datetime import date

from contador.domain.billing.cycles import Schedule
from contador.domain.contracts.accounts import Agreement, Contract


def ends(start, count, changes=None, **terms):
    dated = {start: terms} | (changes or {})
    agreements = {date.fromisoformat(day): Agreement("t", each) for day, each in dated.items()}
    contract, day, found = Contract("A:1", "A", "M", "UTC", agreements), date.min, []
    for _ in range(count):
        day = Schedule(contract).next_unbilled([], day).days.until
        found.append(str(day))
    return found


def test_anchor_day_31_returns_to_the_31st_after_a_short_month():
    assert ends("2017-01-31", 4) == ["2017-02-28", "2017-03-31", "2017-04-30", "2017-05-31"]
    assert ends("2017-02-28", 2, anchor_day="31") == ["2017-03-31", "2017-04-30"]


def test_a_cycle_of_two_months_starts_at_the_anchor_before_the_move_in():
    found = ends("2023-12-31", 2, cycle_months="2", anchor_day="30")
    assert found == ["2024-02-29", "2024-04-30"]


def test_a_new_anchor_cuts_the_period_short_and_other_changes_do_not():
    changes = {"2025-01-10": {"region": "Norte"}, "2025-02-10": {"anchor_day": "20"}}
    assert ends("2025-01-01", 4, changes) == [
        "2025-02-01",
        "2025-02-10",
        "2025-02-20",
        "2025-03-20",
    ]
