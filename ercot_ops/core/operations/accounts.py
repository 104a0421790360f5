"""Users and API tokens. Field errors are raised as Django's ValidationError."""

import secrets
from datetime import datetime, timedelta
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import constant_time_compare

from ercot_ops.core import audit, locks
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.models import ApiToken, User
from ercot_ops.core.operations.parameters import choose_seat
from ercot_ops.core.queries import accounts
from ercot_ops.core.roles import Role

LOCK = "accounts"
LONGEST_TOKEN_DAYS = 3660


@transaction.atomic
def create_user(*, by: User | None, password: str | None = None, **fields: Any) -> User:
    """Without a password the user cannot sign in, and works through tokens alone."""
    locks.hold(LOCK)
    user = User(**fields)
    _save(user, password=password)
    audit.record(by=by, action="user.created", subject=user, role=user.role, qse=user.qse and str(user.qse))
    return user


@transaction.atomic
def create_first_admin(*, code: str, username: str, password: str, seat: str = "") -> User:
    locks.hold(LOCK)
    if not accounts.needs_first_admin():
        raise Conflict("This instance already has an admin.")
    if not constant_time_compare(code, accounts.setup_code()):
        raise InvalidInput("code", "This is not the code that the server printed when it started.")
    admin = create_user(by=None, username=username, role=Role.ADMIN, password=password)
    if seat:
        choose_seat(by=admin, seat=seat, now=timezone.now())
    return admin


@transaction.atomic
def update_user(
    *, by: User, user: User, password: str | None = None, has_second_factor: bool = True, **fields: Any
) -> User:
    """A second factor can be taken away here, for a lost phone. Only its user can set one up."""
    locks.hold(LOCK)
    had_admin = not accounts.needs_first_admin()
    user = User.objects.get(pk=user.pk)
    changes = audit.apply_changes(user, fields)
    if user.totp_secret and not has_second_factor:
        user.totp_secret, changes["has_second_factor"] = "", {"from": "True", "to": "False"}
    _save(user, password=password)
    if had_admin and accounts.needs_first_admin():
        raise Conflict("This is the only admin who can sign in. Make another admin first.")
    if changes or password:
        audit.record(by=by, action="user.changed", subject=user, password_changed=bool(password), **changes)
    return user


def _save(user: User, *, password: str | None) -> None:
    if password:
        try:
            validate_password(password, user)
        except ValidationError as error:
            raise ValidationError({"password": error.messages}) from error
        user.set_password(password)
    elif not user.password:
        user.set_unusable_password()
    if (user.role == Role.QSE) != (user.qse_id is not None):
        raise InvalidInput("qse", "A user with the QSE role needs a QSE, and no other role has one.")
    user.full_clean()
    user.save()


@transaction.atomic
def issue_token(
    *, by: User | None, user: User, name: str = "", expires_in_days: int | None = None
) -> tuple[ApiToken, str]:
    """The token's record and its secret, which cannot be shown again."""
    secret, now = f"eo_{secrets.token_urlsafe(32)}", timezone.now()
    expires_at = now + timedelta(expires_in_days) if expires_in_days else None
    token = ApiToken.objects.create(
        user=user, name=name, prefix=secret[:9], digest=accounts.token_digest(secret), expires_at=expires_at
    )
    audit.record(by=by, action="token.issued", subject=token, name=name, expires_at=expires_at)
    return token, secret


@transaction.atomic
def revoke_token(*, by: User, token: ApiToken, now: datetime) -> None:
    if ApiToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=now):
        audit.record(by=by, action="token.revoked", subject=token)
