"""What the mutations that put a mistake right share: a preview, and the effect on bills."""

from typing import Any

import strawberry

from contador.application.billing.mending import Mended
from contador.application.core.services import ReadView
from contador.graphql.billing.rebilling import Corrections
from contador.graphql.core.fields import doc
from contador.graphql.core.payloads import CommandInput, Payload


@strawberry.input
class MendingInput(CommandInput):
    preview: bool = doc(
        "Say what it would do, and write nothing. Otherwise it needs a `reason`.", default=False
    )


@strawberry.type
class MendingPayload(Payload):
    preview: bool = doc("Whether nothing was written.", default=False)
    pending: Corrections | None = doc("What `rebill` does after it.", default=None)


def mending_fields(mended: Mended[Any], view: ReadView) -> dict[str, Any]:
    """Those of a `MendingPayload`."""
    pending = Corrections.of(mended.pending, view)
    return {"position": view.position, "preview": mended.preview, "pending": pending}
