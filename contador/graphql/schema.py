"""The schema, merged from each module's `Queries`, `Mutations` and `Subscriptions`."""

from collections.abc import Iterator
from typing import Any

import strawberry
from strawberry.extensions import SchemaExtension
from strawberry.schema.config import StrawberryConfig
from strawberry.tools import merge_types

from contador.adapters.package.discovery import modules_of
from contador.graphql.core.execution import PlainFieldExecutor
from contador.graphql.core.fields import PermissionCheck
from contador.graphql.core.scalars import SCALARS

_SERVER = (__name__, "contador.graphql.server.")
_MODULES = modules_of("contador.graphql", lambda name: not name.startswith(_SERVER))


class _Schema(strawberry.Schema):
    def process_errors(self, *args: Any, **kwargs: Any) -> None:
        """The gateway logs the unexpected ones; a refusal is not worth a traceback."""


class _DocumentReuse(SchemaExtension):
    """Takes the document that the gateway has parsed and validated, so neither is done twice."""

    def on_operation(self) -> Iterator[None]:
        context = self.execution_context
        context.graphql_document = (context.operation_extensions or {})["document"]
        context.validation_rules = ()
        yield


def _root(name: str, part: str) -> type:
    parts: tuple[Any, ...] = tuple(
        getattr(module, part) for module in reversed(_MODULES) if hasattr(module, part)
    )
    named = set()
    for field in (field for group in parts for field in group.__strawberry_definition__.fields):
        if not any(isinstance(extension, PermissionCheck) for extension in field.extensions):
            raise TypeError(f"{name}.{field.python_name} does not say who may use it")
        if field.python_name in named:
            raise TypeError(f"Two modules define {name}.{field.python_name}")
        named.add(field.python_name)
    return merge_types(name, parts)


schema = _Schema(
    query=_root("Query", "Queries"),
    mutation=_root("Mutation", "Mutations"),
    subscription=_root("Subscription", "Subscriptions"),
    config=StrawberryConfig(scalar_map=SCALARS),
    extensions=[_DocumentReuse],
    execution_context_class=PlainFieldExecutor,
)
