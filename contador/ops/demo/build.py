"""Builds the demo database."""

import secrets

from contador.application.access.users import add_user, change_user
from contador.application.core.services import Services
from contador.domain.core.errors import Conflict
from contador.domain.core.permissions import Role
from contador.ops.demo import billing as demo_billing
from contador.ops.demo import fieldwork as demo_crews
from contador.ops.demo import hosting as demo_hosting
from contador.ops.demo import losses as demo_losses

USERS = {"admin": Role.ADMIN, "auditor": Role.AUDITOR, "crew": Role.CREW, "home": Role.CUSTOMER}


def build(services: Services) -> None:
    """Building it again adds nothing."""
    if (first := services.log.view().at([1])) and first[1].actor != "demo":
        raise Conflict("core.demo.other_data", database=services.database.name)
    for part in (demo_billing, demo_losses, demo_hosting, demo_crews):
        part.build(services)


def let_in(services: Services) -> str:
    """Give the demo's users a new random password, which is kept nowhere in clear."""
    password = secrets.token_hex(7)
    for name, role in USERS.items():
        if services.users.find(name):
            change_user(services, name, password=password)
        else:
            add_user(services, name, password, role, ["DEMO-ES"] if role is Role.CUSTOMER else [])
    return password
