"""Weighs an operation before any of it is validated or run."""

from typing import Any, NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLSchema,
    GraphQLSyntaxError,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
    get_named_type,
    get_nullable_type,
    is_list_type,
    parse,
    value_from_ast_untyped,
)

from contador.domain.core.messages import message
from contador.graphql.core.connections import DEFAULT_PAGE, LARGEST_PAGE
from contador.graphql.server.errors import refusal

DEEPEST_QUERY, MOST_ALIASES, HIGHEST_COST, MOST_TOKENS = 12, 50, 250_000, 50_000
LARGEST_BODY_BYTES = 8 * 2**20
# What a list that is not a connection is taken to hold.
_LIST_ITEMS = 10
_TOO_DEEP = message("server.too_deep", most=DEEPEST_QUERY)


class _Weight(NamedTuple):
    depth: int = 0
    aliases: int = 0
    cost: int = 0


def parsed(query: str) -> DocumentNode:
    try:
        return parse(query, max_lexical_tokens=MOST_TOKENS, max_comments=MOST_TOKENS)
    except GraphQLSyntaxError as error:
        if "nested too deeply" in error.message:
            raise refusal("TOO_DEEP", _TOO_DEEP) from None
        if "Parsing aborted" in error.message:
            raise refusal(
                "BODY_TOO_LARGE", message("server.too_many_tokens", most=MOST_TOKENS)
            ) from None
        raise


def check_limits(
    schema: GraphQLSchema,
    document: DocumentNode,
    operation: OperationDefinitionNode,
    variables: dict[str, Any],
) -> None:
    defaults = {
        definition.variable.name.value: value_from_ast_untyped(definition.default_value)
        for definition in operation.variable_definitions or ()
        if definition.default_value
    }
    estimator = _CostEstimator(schema, document, defaults | variables)
    try:
        weight = estimator.selections(
            operation.selection_set, schema.get_root_type(operation.operation)
        )
    except RecursionError:  # Fragments that spread each other, in a ring or a long chain.
        raise refusal("TOO_DEEP", _TOO_DEEP) from None
    if weight.depth > DEEPEST_QUERY:
        raise refusal(
            "TOO_DEEP", message("server.too_deep_by", most=DEEPEST_QUERY, depth=weight.depth)
        )
    if weight.aliases > MOST_ALIASES:
        raise refusal("TOO_MANY_ALIASES", message("server.too_many_aliases", most=MOST_ALIASES))
    if weight.cost > HIGHEST_COST:
        raise refusal(
            "TOO_COSTLY", message("server.too_costly", most=HIGHEST_COST, cost=weight.cost)
        )


class _CostEstimator:
    """Weighs a document that may not be valid: what the schema lacks is weighed as it stands."""

    def __init__(self, schema: GraphQLSchema, document: DocumentNode, variables: Any) -> None:
        self._schema, self._variables = schema, variables
        self._fragments = {
            definition.name.value: definition
            for definition in document.definitions
            if isinstance(definition, FragmentDefinitionNode)
        }
        # Each fragment is weighed once, however often it is spread.
        self._weighed: dict[str, _Weight] = {}

    def selections(self, selections: SelectionSetNode, parent: Any) -> _Weight:
        depth = aliases = cost = 0
        for selection in selections.selections:
            weight = _Weight()
            if isinstance(selection, FieldNode):
                weight = self._field(selection, parent)
            elif isinstance(selection, InlineFragmentNode):
                weight = self._fragment(selection, parent)
            elif (
                isinstance(selection, FragmentSpreadNode)
                and selection.name.value in self._fragments
            ):
                if (name := selection.name.value) not in self._weighed:
                    self._weighed[name] = self._fragment(self._fragments[name], parent)
                weight = self._weighed[name]
            depth = max(depth, weight.depth)
            aliases, cost = aliases + weight.aliases, cost + weight.cost
        return _Weight(depth, aliases, cost)

    def _fragment(self, node: InlineFragmentNode | FragmentDefinitionNode, parent: Any) -> _Weight:
        on = (
            self._schema.get_type(node.type_condition.name.value) if node.type_condition else parent
        )
        return self.selections(node.selection_set, on)

    def _field(self, node: FieldNode, parent: Any) -> _Weight:
        aliased, name = int(node.alias is not None), node.name.value
        if node.selection_set is None:
            return _Weight(0, aliased, 1)
        field = getattr(parent, "fields", {}).get(name)
        inner = self.selections(node.selection_set, field and get_named_type(field.type))
        times = 1
        if field and "first" in field.args:
            times = self._page(node)
        elif field and is_list_type(get_nullable_type(field.type)) and name != "edges":
            times = _LIST_ITEMS
        # Tools nest deeply to read the schema. Validation has its own rule for that.
        depth = 0 if name in ("__schema", "__type") else inner.depth + 1
        return _Weight(depth, inner.aliases + aliased, 1 + times * inner.cost)

    def _page(self, node: FieldNode) -> int:
        given = [
            value_from_ast_untyped(argument.value, self._variables)
            for argument in node.arguments or ()
            if argument.name.value in ("first", "last")
        ]
        size = max(
            (asked for asked in given if isinstance(asked, int | float)), default=DEFAULT_PAGE
        )
        if size > LARGEST_PAGE:
            raise refusal("PAGE_TOO_LARGE", message("server.page_too_large", most=LARGEST_PAGE))
        return int(size) if size > 1 else 1
