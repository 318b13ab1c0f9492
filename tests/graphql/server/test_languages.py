"""Every error reaches a client in the language that it asks for, on every transport."""

import pytest

from contador.application.core.jobs import start_job
from contador.domain.core.errors import NotFound
from contador.domain.core.messages import message
from tests.support.api import Api

BEYOND_THE_LOG = "El registro de eventos no tiene la posición 9: termina en la 0."


@pytest.fixture
def spanish(api):
    api.headers["Accept-Language"] = "es-MX,es;q=0.9,en;q=0.8"
    return api


def first_error(response):
    return response.json()["errors"][0]["message"]


@pytest.mark.parametrize(
    ("query", "text"),
    [
        ("{ position(asOf: 9) }", BEYOND_THE_LOG),
        ("", "Envíe una consulta y, si tiene variables, envíelas como un objeto."),
        ("subscription { alarms { name } }", "Una suscripción necesita un WebSocket."),
        (
            "{ jobs(first: 501) { edges { cursor } } }",
            "Una página contiene como máximo 500 elementos.",
        ),
    ],
)
def test_refusals_and_limits(spanish, query, text):
    assert spanish.error(query)[1] == text


def test_a_scalar(spanish):
    run = 'mutation { startBillRun(input: {from: "ayer", until: "2025-11-01"}) { position } }'
    assert "«ayer» no es una fecha. Escríbala como AAAA-MM-DD." in spanish.error(run)[1]


def test_a_role(spanish):
    spanish.sign_in("device", meters=["M"])
    assert spanish.error("{ accounts { edges { cursor } } }") == (
        "FORBIDDEN",
        "El rol device no puede consultar cuentas.",
    )


def test_a_sign_in_is_refused_in_words_that_no_cache_keeps(spanish):
    response = spanish.post("/sign-in", json={})
    assert first_error(response) == 'Envíe un JSON con "name" y "password".'
    assert response.headers["Cache-Control"] == "no-store"


def test_the_remedy_for_a_bad_token_fits_the_client(api):
    def refusal(**headers):
        return first_error(api.post("/graphql", headers={"Authorization": "", **headers}))

    assert refusal().endswith("Get one from POST /sign-in, or ask an administrator for one.")
    console = {"Contador-Client": "console", "Accept-Language": "es"}
    assert refusal(**console) == "Su sesión ya no es válida. Vuelva a iniciar sesión."


@pytest.mark.parametrize(
    "query", ["{ position(asOf: 9) }", "subscription { events(after: 9) { name } }"]
)
def test_a_websocket(spanish, query):
    with spanish.websocket_connect("/graphql", ["graphql-transport-ws"]) as socket:
        socket.send_json({"type": "connection_init"})
        socket.receive_json()
        socket.send_json({"type": "subscribe", "id": "1", "payload": {"query": query}})
        answer = socket.receive_json()
    errors = answer["payload"] if answer["type"] == "error" else answer["payload"]["errors"]
    assert errors[0]["message"] == BEYOND_THE_LOG


def test_a_job_is_worded_for_whoever_reads_it(api, services):
    def work(progress):
        progress.fail(NotFound.code, message("core.no_account", account="A"))
        progress.fail(NotFound.code, "A sentence from an earlier version.")
        return {"notes": [message("core.no_meter", meter="M")]}

    job_id = start_job(services, "test", "cli:clerk", work, lambda error: [])

    def read(language):
        api.headers["Accept-Language"] = language
        job = api.finished(job_id)
        return [*(error["message"] for error in job["errors"]), *job["result"]["notes"]]

    old = "A sentence from an earlier version."
    assert read("en") == ['There is no account "A".', old, 'There is no meter "M".']
    assert read("es-ES") == ["No existe la cuenta «A».", old, "No existe el contador «M»."]


def test_a_page_from_another_origin_may_name_its_client_and_language(services):
    origin = "https://app.example.com"
    asked = {
        "Origin": origin,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,accept-language,contador-client",
    }
    with Api(services, cors_origins=[origin]) as api:
        assert api.options("/graphql", headers=asked).status_code == 200
