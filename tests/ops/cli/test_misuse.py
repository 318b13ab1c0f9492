import json

import pytest


@pytest.fixture(autouse=True)
def _in_spanish(monkeypatch):
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es")


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("backup", "Falta el argumento 'FILE'."),
        ("token create", "Falta la opción '--role'. Elija entre: admin, operator,"),
        ("backup a b", "Hay más argumentos de los que admite el comando."),
        ("rebuild --forse", "No existe la opción '--forse'. ¿Quiso decir '--force'?"),
        ("rebuild --force=1", "La opción '--force' no admite un valor."),
        ("serve --port", "La opción '--port' necesita un valor."),
        ("serve --port x", "para '--port': Debe ser un número entero entre 0 y 65535."),
        ("serve --log-level x", "Elija entre: info, warning, error."),
        ("reverse R --date ayer", "Valor no válido para '--date': «ayer» no es una fecha."),
        ("verify", "No existe el comando 'verify'. ¿Quiso decir 'audit verify'?"),
        ("", "Falta el comando."),
    ],
)
def test_a_usage_error_is_in_spanish(office, typed, cause):
    outcome = office.run(*typed.split())
    assert outcome.status == 2
    assert cause in outcome.err


def test_the_usage_comes_first_and_a_script_gets_the_cause(office):
    outcome = office.run("backup", "--json")
    assert outcome.err == (
        "Uso: contador backup [OPTIONS] FILE\n"
        "Para ver la ayuda, ejecute 'contador backup --help'.\n\n"
        "Error: Falta el argumento 'FILE'.\n"
    )
    assert json.loads(outcome.out) == {
        "error": {"code": "INVALID", "message": "Falta el argumento 'FILE'."}
    }


def test_a_refusal_and_a_summary_are_in_spanish(office, tmp_path):
    missing = office.refused("rebuild", "--db", tmp_path / "none.db")
    assert "Indique una con --db o CONTADOR_DB" in missing
    office.json("token", "create", "--role", "admin")
    assert office.text("backup", copy := tmp_path / "copy") == (
        f"Se copiaron 0 eventos a {copy}, con las claves de los clientes.\n"
    )
