from msgspec.structs import replace

from contador.application.core.commands import transact
from contador.domain.core.events import CommandMeta
from tests.support.office import HOME, OCTOBER


def test_a_bill_that_does_not_replay_is_named_with_its_figures(api, office, services):
    office.supply("A", HOME, kwh="1")
    office.json("bill", *OCTOBER)
    fact = services.log.view().last("bill/ES-000001").event
    forged = replace(fact, number="FORGED", meter="M-OTHER")
    transact(services, CommandMeta(actor="test"), lambda uow: uow.add(forged))
    query = "{ replay { bills mismatches { number accountId differences { what issued } } } }"
    differences = [{"what": "contract", "issued": "A:1 on M-OTHER"}]
    assert api.data(query)["replay"] == {
        "bills": 2,
        "mismatches": [{"number": "FORGED", "accountId": "A", "differences": differences}],
    }
