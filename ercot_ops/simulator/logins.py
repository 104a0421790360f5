"""The accounts that both demos have."""

import msgspec
from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.management import CommandError

from ercot_ops.core.management.base import prepare_database
from ercot_ops.core.models import User
from ercot_ops.core.operations import accounts
from ercot_ops.core.roles import Role
from ercot_ops.market.models import QSE
from ercot_ops.simulator import scenario

PASSWORD = "demo"
LOGINS = (Role.OPERATOR, Role.SUPERVISOR, Role.ANALYST, Role.ADMIN, Role.QSE)


def prepare_empty_database() -> None:
    prepare_database()
    if User.objects.exists() or QSE.objects.exists():
        raise CommandError("this database is in use, and the demo only fills an empty one")


def greeting(operator: User) -> str:
    return (
        f"All its data is simulated. Sign in as {', '.join(LOGINS[:-1])} or {LOGINS[-1]}, "
        f"with the password {PASSWORD}.\nThe operator's API token: {_token(operator)}"
    )


def _token(user: User) -> str:
    return accounts.issue_token(by=None, user=user, name="Demo")[1]


def store_credentials(feed: User, qses: list[QSE]) -> dict[str, User]:
    reader = accounts.create_user(by=None, username="simulated-dispatch-link", role=Role.ANALYST)
    gateways = [
        accounts.create_user(by=None, username=f"simulated-{q.code.lower()}", role=Role.QSE, qse=q) for q in qses
    ]
    credentials = scenario.Credentials(_token(feed), _token(reader), {str(user.qse): _token(user) for user in gateways})
    scenario.Credentials.path(settings.DATA_DIR).write_bytes(msgspec.json.encode(credentials))
    return {str(user.qse): user for user in gateways}


def create_logins(qse: QSE) -> list[User]:
    users = [
        accounts.create_user(by=None, username=role.value, role=role, qse=qse if role == Role.QSE else None)
        for role in LOGINS
    ]
    # Set directly, because the rules for real passwords would rightly refuse this one.
    User.objects.filter(username__in=LOGINS).update(password=make_password(PASSWORD))
    return users
