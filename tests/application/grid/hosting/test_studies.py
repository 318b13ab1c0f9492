import pytest
from msgspec.structs import replace

from contador.application.grid.hosting.studies import repeat_study, study_named
from contador.ops.wiring import open_services
from tests.released import stored


@pytest.fixture
def released(tmp_path):
    """The command line on a database of format 1, whose studies hold sentences."""
    return stored.unpack(tmp_path).office


def test_a_study_that_was_stored_with_sentences_repeats_as_the_same(released, monkeypatch):
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es")
    repeated = released.json("studies", "T1-1", "--repeat")
    assert repeated["differences"] == []
    assert repeated["answer"]["reason"].startswith(("With ", "Nearest to a limit"))


def test_a_changed_figure_in_such_a_study_is_still_a_difference(released):
    with open_services(released.db) as services:
        study = study_named(services.as_of(), "T1-1").event
        limits = [replace(limit, element="Elsewhere") for limit in study.findings.limits]
        changed = replace(study, findings=replace(study.findings, limits=limits))
        assert repeat_study(services, changed, lambda done: None) == ["limits"]
