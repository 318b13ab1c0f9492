"""Every released command and flag is still accepted."""

import click
import pytest

from tests.released.driver import recorded_lines
from tests.released.flags import broken_commands


def test_the_command_line_accepts_all_that_was_released():
    assert broken_commands(recorded_lines("commands.txt")) == []


@click.command()
@click.argument("meter")
@click.argument("transformer")
@click.option("--role", "--kind", type=click.Choice(["macro", "customer"]), default="macro")
@click.option("--days", type=click.IntRange(1, 9))
@click.option("--force", is_flag=True)
def example():
    pass


ARGUMENTS = "METER=text,required TRANSFORMER=text,required"


def test_a_new_option_a_new_alias_and_a_wider_range_break_nothing():
    released = f"contador: {ARGUMENTS} --role=macro|customer,default:macro --days=2..8"
    assert broken_commands([released], example) == []


@pytest.mark.parametrize(
    ("released", "problem"),
    [
        (f"contador link: {ARGUMENTS}", "it is gone"),
        (f"contador: {ARGUMENTS} --force/-f", "-f is gone"),
        (f"contador: {ARGUMENTS} --force=text", "no longer takes a value"),
        (f"contador: {ARGUMENTS} --role=macro|concentrator,default:macro", "refuses concentrator"),
        (f"contador: {ARGUMENTS} --role=macro|customer,default:customer", "another default"),
        (f"contador: {ARGUMENTS} --days=1..10", "refuses 10"),
        (f"contador: {ARGUMENTS} --days=1..9,multiple", "has lost multiple"),
        ("contador: METER=text,required TRANSFORMER=text", "is now required"),
        ("contador: METER=text,required", "is new and required"),
        ("contador: TRANSFORMER=text,required METER=text,required", "has moved"),
    ],
)
def test_a_change_that_breaks_a_script_would_be_caught(released, problem):
    assert problem in broken_commands([released], example)[0]
