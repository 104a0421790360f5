"""Answers a repeated `Idempotency-Key` with the first reply. A refusal records nothing, so it is not kept."""

import hashlib
import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

from django.core.files import File
from django.db import InterfaceError, OperationalError, connection, transaction
from django.http import HttpResponse
from rest_framework.exceptions import APIException
from rest_framework.request import Request

from ercot_ops.core import claims, idempotency
from ercot_ops.core.errors import Conflict
from ercot_ops.core.models import ReceiptReply, User

logger = logging.getLogger(__name__)

LONGEST_WAIT_SECONDS = 30
LOOK_EVERY_SECONDS = 0.1


class StillRunning(APIException):
    status_code = 503
    default_detail = "The first request with this Idempotency-Key is still running. Send this again for its answer."
    wait = 5


def answer_once(request: Request, key: str, answer: Callable[[], HttpResponse], *, is_atomic: bool) -> HttpResponse:
    """`answer` does the work, and gives a rendered reply. If `is_atomic`, work and reply are stored together."""
    idempotency.require_short(key)
    user, fingerprint = cast(User, request.user), _fingerprint(request)

    def keep(reply: HttpResponse) -> None:
        if reply.status_code < 300:
            kept = {"status": reply.status_code, "headers": dict(reply.headers), "content": reply.content}
            ReceiptReply.objects.create(user=user, key=key, fingerprint=fingerprint, **kept)

    with _turn(f"{user.pk} {key}"):
        if first := ReceiptReply.objects.filter(user=user, key=key).first():
            if first.fingerprint != fingerprint:
                raise Conflict("This was already submitted with other values.", field="idempotency_key")
            return HttpResponse(bytes(first.content), status=first.status, headers=first.headers)
        if is_atomic:
            with transaction.atomic():
                reply = answer()
                keep(reply)
            return reply
        reply = answer()
        try:
            keep(reply)
        except (OperationalError, InterfaceError) as error:  # the work is committed, so the caller must hear of it
            logger.error("The reply to %s was not kept: %s", request.path, error)
        return reply


@contextmanager
def _turn(name: str) -> Iterator[None]:
    """Of requests that arrive together with one key, one goes first and the others then find its reply."""
    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
    while True:
        with claims.attempt(name) as is_won:
            if is_won:
                yield
                return
        if time.monotonic() > deadline:
            raise StillRunning
        if not connection.in_atomic_block:
            connection.close()  # back to the pool, which a client that keeps retrying would otherwise fill
        time.sleep(LOOK_EVERY_SECONDS)


def _fingerprint(request: Request) -> str:
    """Of what the body says: a retry may order its JSON otherwise, and has another multipart boundary."""
    if request.content_type.startswith("multipart/"):
        form: Any = request.data
        body = json.dumps(dict(form.lists()), sort_keys=True, default=_file_fingerprint).encode()
    else:
        try:
            body = json.dumps(json.loads(request.body, parse_int=float), sort_keys=True).encode()
        except (ValueError, RecursionError):
            body = request.body
    return hashlib.sha256(f"{request.path}\n".encode() + body).hexdigest()


def _file_fingerprint(file: File) -> list[str | None]:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    file.seek(0)
    return [file.name, digest.hexdigest()]
