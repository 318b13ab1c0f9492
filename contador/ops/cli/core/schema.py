"""`contador schema`."""

import click

from contador.graphql.schema import schema as graphql_schema
from contador.ops.cli.calls import Call, pass_call


@click.command()
@pass_call()
def schema(call: Call) -> None:
    """Print the GraphQL schema. No database is needed.

    \b
    Example:
      contador schema > schema.graphql
    """
    text = graphql_schema.as_str()
    call.report({"schema": text}, text)
