import hashlib
from datetime import datetime

from django.db.models import Q, QuerySet
from django.utils.crypto import salted_hmac

from ercot_ops.core.models import ApiToken, User
from ercot_ops.core.roles import Role

# Written out, because building this query cost the ORM a third of a telemetry post. It agrees with `valid_tokens`.
_USER_FIELDS = ("username", "name", "role", "qse_id")
_TOKEN_WITH_USER = (
    f"SELECT token.*, {', '.join(f'holder.{name} AS its_{name}' for name in _USER_FIELDS)} "
    "FROM core_apitoken token JOIN core_user holder ON holder.id = token.user_id "
    "WHERE token.digest = %s AND token.revoked_at IS NULL AND holder.is_active"
)


def token_digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def valid_tokens(now: datetime) -> QuerySet[ApiToken]:
    return ApiToken.objects.filter(Q(expires_at=None) | Q(expires_at__gt=now), revoked_at=None, user__is_active=True)


def token_for_authorization(header: str, now: datetime) -> ApiToken | None:
    """The valid token behind an `Authorization: Bearer` header, with its user."""
    scheme, _, secret = header.partition(" ")
    if scheme.lower() != "bearer":
        return None
    token = next(iter(ApiToken.objects.raw(_TOKEN_WITH_USER, [token_digest(secret.strip())])), None)
    if token is None or (token.expires_at and token.expires_at <= now):
        return None
    known = {"id": token.user_id, "is_active": True, **{name: getattr(token, f"its_{name}") for name in _USER_FIELDS}}
    in_order = [field.attname for field in User._meta.concrete_fields if field.attname in known]
    token.user = User.from_db(token._state.db, in_order, [known[name] for name in in_order])  # the rest load on use
    return token


def users() -> QuerySet[User]:
    return User.objects.select_related("qse").order_by("username")


def token_owners_for(user: User) -> QuerySet[User]:
    """For whom `user` may issue a token."""
    return users() if user.role == Role.ADMIN else users().filter(pk=user.pk)


def tokens_for(user: User) -> QuerySet[ApiToken]:
    """Those `user` may see and revoke. A QSE's users look after each other's, so a leaver's can be stopped."""
    owners = users().filter(qse=user.qse_id) if user.qse_id else token_owners_for(user)
    return ApiToken.objects.filter(user__in=owners).select_related("user").order_by("-pk")


def admins_who_can_sign_in() -> QuerySet[User]:
    return User.objects.filter(role=Role.ADMIN, is_active=True).exclude(password__startswith="!")


def needs_first_admin() -> bool:
    return not admins_who_can_sign_in().exists()


def setup_code() -> str:
    """Shown only in the server's terminal, so a stranger who finds a new instance cannot claim it."""
    return salted_hmac("ercot-ops first admin", "", algorithm="sha256").hexdigest()[:16]
