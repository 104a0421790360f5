"""Makes a repeated request, such as a double click or a retry after a timeout, count once."""

import hashlib
import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from django.db import models

from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.models import Receipt, User

Created = TypeVar("Created", bound=models.Model)

LONGEST_KEY = 255


def once(
    model: type[Created], create: Callable[[], Created], *, by: User, key: str, request: Mapping[str, Any]
) -> Created:
    """Call `create`, unless this user already sent `key`. The caller holds its subject's lock."""
    created = earlier(model, by=by, key=key, request=request)
    if created is None:
        created = create()
        remember(created, by=by, key=key, request=request)
    return created


def earlier(model: type[Created], *, by: User, key: str, request: Mapping[str, Any]) -> Created | None:
    require_short(key)
    receipt = Receipt.objects.filter(user=by, key=key).first() if key else None
    if receipt is None:
        return None
    if receipt.fingerprint != _fingerprint(model, request):
        raise Conflict(
            f"This was already submitted with other values, and recorded as number {receipt.object_id}.",
            field="idempotency_key",
        )
    return model._default_manager.get(pk=receipt.object_id)


def remember(created: models.Model, *, by: User, key: str, request: Mapping[str, Any]) -> None:
    if key:
        Receipt.objects.create(user=by, key=key, fingerprint=_fingerprint(type(created), request), object_id=created.pk)


def require_short(key: str) -> None:
    if len(key) > LONGEST_KEY:
        raise InvalidInput("idempotency_key", f"An idempotency key has at most {LONGEST_KEY} characters.")


def _fingerprint(model: type[models.Model], request: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps([model._meta.label, request], sort_keys=True, default=str).encode()).hexdigest()
