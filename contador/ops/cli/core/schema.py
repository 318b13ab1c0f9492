"""`contador schema`."""

import click

from contador.graphql.schema import schema as graphql_schema
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json, say


@click.command()
@common
def schema(db: str, as_json: bool) -> None:
    """Print the GraphQL schema. No database is needed.

    \b
    Example:
      contador schema > schema.graphql
    """
    if as_json:
        print_json({"schema": graphql_schema.as_str()})
    else:
        say(graphql_schema.as_str())
