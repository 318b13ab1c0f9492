import pytest

from tests.support.ledgers import FLAT, owed
from tests.support.office import HOME, MADRID

PAYMENTS = "account,date,amount,reference\n"
FILES = {
    "index": ("start,price\n2025-10-01 00:00,0.1\n", "--name", "omie"),
    "payments": (PAYMENTS + "A,2025-11-10,5,R1\n",),
    "network": ("meter,transformer,role\nM,T,customer\n",),
    "registers": ("meter,time,kwh\nM,2025-10-01,5\n",),
    "roll-calls": ("concentrator,day,meter,kwh\nC,2025-10-01,M,4\n",),
}


@pytest.fixture
def home(office):
    office.load("contracts", [{"account": "A", "meter": "M", **HOME}])
    return office


@pytest.mark.parametrize("kind", FILES)
def test_a_preview_says_what_the_import_then_does_and_writes_nothing(home, kind):
    before = home.load("network", "meter,transformer,role\nC,T,concentrator\n")["position"]
    previewed = home.load(kind, *FILES[kind], "--preview", "--key", "K")
    assert home.position == before
    done = home.load(kind, *FILES[kind], "--key", "K")
    assert done["position"] > before
    assert previewed == done | {"position": before, "preview": True}


@pytest.mark.parametrize("amount", ['"1.234,50 €"', '"€1,234.50"', "EUR 1234.5", "$ 1234.50"])
def test_an_amount_may_carry_its_currency(home, amount):
    home.load("payments", PAYMENTS + f"A,2025-11-10,{amount},R1\n")
    assert owed(home) == -1234.5


def test_an_amount_in_another_currency_or_with_no_figure_is_refused(home):
    assert "MXN" in home.refuse("payments", PAYMENTS + "A,2025-11-10,$5.00 MXN,R1\n")
    assert '"€" in column amount' in home.refuse("payments", PAYMENTS + "A,2025-11-10,€,R1\n")


def test_thousands_of_pesos_are_not_taken_for_pesos(office):
    office.load("contracts", [{"account": "A", "meter": "M", **FLAT}])
    paid = PAYMENTS + "A,2025-11-10,45.000,R1\n"
    assert "--decimal comma" in office.refuse("payments", paid)
    office.load("payments", paid, "--decimal", "comma")
    assert owed(office) == -45000


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_an_hour_that_the_clocks_skipped_is_not_dropped_as_a_repeat(office, stamp):
    rows = [{"meter": "M", "time": f"2025-03-30 0{hour}:00", "kwh": 1} for hour in range(1, 5)]
    message = office.refuse("readings", rows, "--timezone", MADRID, "--stamp", stamp)
    assert "line 3" in message
    assert "2025-03-30 02:00 never happened" in message
