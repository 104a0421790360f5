from django.db import models
from django.utils import timezone

from ercot_ops.core.models.accounts import User


class Lock(models.Model):
    """A row that writers of one subject take in turn. Its revision changes whenever one of them commits."""

    name = models.CharField(max_length=40, primary_key=True)
    revision = models.UUIDField()

    def __str__(self) -> str:
        return self.name


class Receipt(models.Model):
    """What a request with an idempotency key created, so that a repeat creates nothing more."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    key = models.CharField(max_length=255)
    fingerprint = models.CharField(max_length=64)
    object_id = models.BigIntegerField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_receipt_per_key")]

    def __str__(self) -> str:
        return self.key


class ReceiptReply(models.Model):
    """What the API answered to a request with an idempotency key, so that a repeat gets the same answer."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    key = models.CharField(max_length=255)
    fingerprint = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField()
    headers = models.JSONField()
    content = models.BinaryField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_reply_per_key")]

    def __str__(self) -> str:
        return self.key


class JobState(models.Model):
    """When a background job last ran, and what it must remember. In the database, so that it outlives Redis."""

    job = models.CharField(max_length=40, primary_key=True)
    ran_at = models.DateTimeField()
    memory = models.JSONField()

    def __str__(self) -> str:
        return self.job
