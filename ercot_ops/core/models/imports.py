from django.db import models
from django.utils import timezone

from ercot_ops.core.models.accounts import User
from ercot_ops.core.models.append_only import AppendOnly


class Import(AppendOnly):
    """One table of one file, as it was loaded."""

    name = models.CharField(max_length=500)
    kind = models.CharField(max_length=40)
    digest = models.CharField(max_length=64, unique=True, help_text="SHA-256 of the normalised rows")
    row_count = models.PositiveIntegerField()
    notes = models.JSONField(default=list)
    imported_by = models.CharField(max_length=150)
    imported_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.name


class UploadState(models.TextChoices):
    CHECKING = "checking"
    READY = "ready", "Preview: not saved yet"
    REFUSED = "refused"
    SAVING = "saving"
    SAVED = "saved"
    FAILED = "failed"
    EXPIRED = "expired", "Expired without being saved"

    @classmethod
    def working(cls) -> list["UploadState"]:
        return [cls.CHECKING, cls.SAVING]


class Upload(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    name = models.CharField(max_length=500)
    size = models.PositiveIntegerField()
    skip_bad_rows = models.BooleanField()
    qse = models.CharField(max_length=64, blank=True)
    kind = models.CharField(max_length=40, blank=True, db_default="", help_text="Where a header leaves doubt")
    state = models.CharField(max_length=10, choices=UploadState, default=UploadState.CHECKING, db_index=True)
    is_claimed = models.BooleanField(default=False, help_text="A worker has started on the present state")
    changed_at = models.DateTimeField()
    result = models.JSONField(default=dict)

    def __str__(self) -> str:
        return self.name


class UploadedFile(models.Model):
    """Kept only between the preview and the saving."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.name
