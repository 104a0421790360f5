from django.db import models
from django.utils import timezone

from ercot_ops.core.models.accounts import User
from ercot_ops.core.models.append_only import AppendOnly


class Trace(models.TextChoices):
    """How much is known of which rows an import gave."""

    WHOLE = "whole"
    CHANGES = "changes", "The rows that it stored, but not those that it repeated"
    NONE = "none"


class Import(AppendOnly):
    """One table of one file, as it was loaded."""

    name = models.CharField(max_length=500)
    kind = models.CharField(max_length=40)
    digest = models.CharField(max_length=64, db_index=True, help_text="SHA-256 of the normalised rows")
    row_count = models.PositiveIntegerField()
    notes = models.JSONField(default=list)
    imported_by = models.CharField(max_length=150)
    imported_at = models.DateTimeField(default=timezone.now)
    trace = models.CharField(max_length=10, choices=Trace, default=Trace.NONE)

    def __str__(self) -> str:
        return self.name


class Withdrawal(AppendOnly):
    of_import = models.OneToOneField(Import, models.PROTECT, related_name="withdrawal")
    reason = models.TextField()
    notes = models.JSONField(default=list, help_text="What it changed")
    withdrawn_by = models.CharField(max_length=150)
    withdrawn_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"withdrawal of import {self.of_import_id}"


class Layer(AppendOnly):
    """Values that were given for a table that keeps no versions itself. See `ercot_ops.core.layers`."""

    of_import = models.ForeignKey(
        Import, models.PROTECT, null=True, related_name="+", help_text="Null for values that came another way"
    )
    shelf = models.CharField(max_length=40)
    subject = models.CharField(max_length=100, blank=True)
    first_key = models.BigIntegerField()
    last_key = models.BigIntegerField()
    content = models.BinaryField(help_text="A MessagePack map of the values by key, compressed by zstd")

    class Meta:
        indexes = [models.Index(fields=["shelf", "subject", "last_key"])]

    def __str__(self) -> str:
        return f"layer {self.pk}"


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
