import click
import pytest

from contador.ops.cli import cli


def groups(command=cli, path=()):
    if isinstance(command, click.Group):
        yield path, command
        for name in command.list_commands(None):
            yield from groups(command.get_command(None, name), (*path, name))


def test_help_lists_the_commands_by_job(office):
    lines = office.text("--help").splitlines()
    money = lines[lines.index("Money:") : lines.index("Polling and alarms:")]
    assert [line.split()[0] for line in money if line[2:3].isalpha()][1:4] == [
        "balance",
        "statement",
        "post",
    ]
    assert "Commands:" not in lines


def test_no_description_is_cut_off_in_any_group(office, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    for path, group in groups():
        listed = " ".join(office.text(*path, "--help").split())
        for name in group.list_commands(None):
            sentence = " ".join(group.get_command(None, name).help.split()).split(". ")[0]
            assert f"{name} {sentence}".replace("- ", "-") in listed.replace("- ", "-"), path


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (["balanse"], "'balance'"),
        (["Bill"], "'bill'"),
        (["verify"], "'audit verify'"),
        (["import", "reading"], "'readings'"),
        (["tariffs", "publsh"], "'publish'"),
        (["meter", "exchnage"], "'exchange'"),
    ],
)
def test_a_wrong_command_is_told_the_nearest(office, typed, meant):
    outcome = office.run(*typed)
    assert outcome.status == 2
    assert meant in outcome.err.partition("Did you mean")[2]
