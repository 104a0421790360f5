from contextlib import suppress

from celery import shared_task
from django.utils import timezone
from kombu.exceptions import OperationalError
from redis import RedisError

from ercot_ops.core import audit_chain, broker, progress
from ercot_ops.core.models import Upload, UploadState
from ercot_ops.core.operations import imports, uploads

SMALL_UPLOAD_BYTES = 256 * 1024


@shared_task
def heartbeat() -> None:
    """Proves to /readyz that beat, the broker and a worker are all doing their jobs."""
    broker.redis().set(broker.WORKER_HEARTBEAT, 1, ex=10)


def advance(upload: Upload) -> None:
    """A small upload is done at once. A large one goes to a worker, or waits for beat if Redis is down."""
    if upload.size <= SMALL_UPLOAD_BYTES:
        process_upload(upload.pk)
    else:
        with suppress(RedisError, OperationalError):
            broker.redis().ping()
            process_upload.delay(upload.pk)
    upload.refresh_from_db()


@shared_task
def process_upload(upload_id: int) -> None:
    uploads.process_upload(upload_id=upload_id, now=timezone.now())


@shared_task
def tend() -> None:
    """Takes up what a process that died, or Redis being down, left undone."""
    progress.save(progress.JOBS_WORKER, timezone.now())
    audit_chain.seal()
    uploads.close_old_uploads(now=timezone.now())
    for upload in Upload.objects.filter(state__in=UploadState.working(), is_claimed=False):
        process_upload.delay(upload.pk)
    imports.clear_up()
