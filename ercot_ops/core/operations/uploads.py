"""An upload is previewed first, and saved only when its owner confirms."""

import io
import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any

from django.core.files import File
from django.db import transaction
from redis import RedisError

from ercot_ops.core import broker, locks
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.file_kinds import Loading
from ercot_ops.core.models import Upload, UploadedFile, UploadState, User
from ercot_ops.core.operations.imports import ImportRefused, load_files
from ercot_ops.core.printable import printable
from ercot_ops.core.queries.uploads import progress_key

logger = logging.getLogger(__name__)

LARGEST_BYTES = 64 * 1024 * 1024
KEEP_FILES = timedelta(days=1)
ABANDONED_AFTER = timedelta(hours=1)
WAIT_SECONDS = 3  # behind another load. Then it lets go of its thread, and beat takes it up again


def require_within_limit(files: Sequence[File]) -> int:
    """Gives their size."""
    size = sum(file.size for file in files)
    if size > LARGEST_BYTES:
        message = f"An upload holds at most {LARGEST_BYTES // 2**20} MB. Zip the files, or send fewer."
        raise InvalidInput("file", message)
    return size


@transaction.atomic
def start_upload(
    *, by: User, files: Sequence[File], now: datetime, skip_bad_rows: bool = False, qse: str = "", kind: str = ""
) -> Upload:
    size = require_within_limit(files)
    name = ", ".join(str(file.name) for file in files)[:500]
    upload = Upload.objects.create(
        user=by, name=name, size=size, skip_bad_rows=skip_bad_rows, qse=qse, kind=kind, changed_at=now
    )
    for file in files:
        UploadedFile.objects.create(upload=upload, name=file.name or "", content=file.read())
    return upload


def confirm_upload(*, upload: Upload, now: datetime) -> None:
    """Confirming twice saves once."""
    Upload.objects.filter(pk=upload.pk, state=UploadState.READY).update(
        state=UploadState.SAVING, is_claimed=False, changed_at=now
    )
    upload.refresh_from_db()
    if upload.state not in (UploadState.SAVING, UploadState.SAVED):
        raise Conflict(f"This upload cannot be saved: {upload.get_state_display().lower()}.")


def process_upload(*, upload_id: int, now: datetime) -> None:
    """Check or save it, whichever it waits for. Of several callers, one does the work."""
    waiting = Upload.objects.filter(pk=upload_id, state__in=UploadState.working(), is_claimed=False)
    if not waiting.update(is_claimed=True, changed_at=now):
        return
    upload = Upload.objects.select_related("user__qse").get(pk=upload_id)
    is_preview = upload.state == UploadState.CHECKING

    def progress(step: str, done: int, total: int) -> None:
        # Not in the database, where each report would be one more write.
        with suppress(RedisError):
            broker.redis().set(progress_key(upload), json.dumps({"step": step, "done": done, "total": total}), ex=3600)

    files = ((file.name, io.BytesIO(file.content)) for file in upload.files.order_by("pk"))
    loading = Loading(upload.user, now, progress, upload.qse or None)
    try:
        progress("Reading", 0, 0)
        outcome = load_files(
            files,
            loading,
            skip_bad_rows=upload.skip_bad_rows,
            is_preview=is_preview,
            wait_seconds=WAIT_SECONDS,
            kind=upload.kind or None,
        )
    except locks.Busy:
        progress("Waiting for another load to finish", 0, 0)
        Upload.objects.filter(pk=upload.pk).update(is_claimed=False)
    except Conflict as conflict:
        _finish(upload, UploadState.REFUSED, {"problems": [conflict.message]})
    except ImportRefused as refusal:
        _finish(upload, UploadState.REFUSED, {"problems": refusal.problems, "choices": refusal.choices})
    except Exception:
        logger.exception("Upload %s failed", upload.pk)
        _finish(upload, UploadState.FAILED, {"problems": ["The server failed, and its log has the cause."]})
    else:
        _finish(upload, UploadState.READY if is_preview else UploadState.SAVED, asdict(outcome))


def _finish(upload: Upload, state: UploadState, result: dict[str, Any]) -> None:
    Upload.objects.filter(pk=upload.pk).update(state=state, result=printable(result))
    if state != UploadState.READY:
        upload.files.all().delete()


def close_old_uploads(*, now: datetime) -> None:
    for upload in Upload.objects.filter(state=UploadState.READY, changed_at__lt=now - KEEP_FILES):
        _finish(upload, UploadState.EXPIRED, upload.result)
    for upload in Upload.objects.filter(state__in=UploadState.working(), changed_at__lt=now - ABANDONED_AFTER):
        _finish(upload, UploadState.FAILED, {"problems": ["The work was cut off. Upload the files again."]})
