"""Summaries by the minute, so that a long chart never reads the snapshots themselves."""

from django.db import models


class TrendMinute(models.Model):
    minute = models.BigIntegerField(primary_key=True, help_text="Unix time over 60")
    prc_low_mw = models.FloatField()
    prc_high_mw = models.FloatField()
    margin_low_mw = models.FloatField(null=True)
    margin_high_mw = models.FloatField(null=True)

    def __str__(self) -> str:
        return f"minute {self.minute}"


class ResourceMinute(models.Model):
    shard = models.PositiveIntegerField()
    minute = models.BigIntegerField()
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["shard", "minute"], name="one_shard_per_minute")]

    def __str__(self) -> str:
        return f"shard {self.shard}, minute {self.minute}"


class IntervalMeans(models.Model):
    """Some Resources' means over one five-minute clock interval. They outlast the samples that they came from."""

    shard = models.PositiveIntegerField()
    interval = models.BigIntegerField(help_text="Unix time over 300")
    content = models.BinaryField()
    stored_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["interval", "shard"], name="one_shard_per_interval")]

    def __str__(self) -> str:
        return f"shard {self.shard}, interval {self.interval}"


class RecordedPrc(models.Model):
    """A point of a PRC series that was loaded from a file."""

    second = models.BigIntegerField(primary_key=True, help_text="Unix time")
    prc_mw = models.FloatField()

    def __str__(self) -> str:
        return f"{self.prc_mw} MW"


class PublishedPrc(models.Model):
    """A point of the PRC that ERCOT published."""

    second = models.BigIntegerField(primary_key=True, help_text="Unix time")
    prc_mw = models.FloatField()

    def __str__(self) -> str:
        return f"{self.prc_mw} MW"


class PublishedCondition(models.Model):
    """The grid condition that ERCOT published, from each file, and from each poll in which it had changed."""

    at = models.DateTimeField(primary_key=True)
    state = models.CharField(max_length=64)
    title = models.CharField(max_length=200)
    note = models.TextField()
    eea_level = models.PositiveSmallIntegerField(null=True)

    def __str__(self) -> str:
        return self.title or self.state


class AwardStep(models.Model):
    """Every QSE's real-time awards, from an instant until the next step."""

    source = models.CharField(max_length=10)
    at = models.DateTimeField()
    awards = models.JSONField(help_text="By QSE id, the MW of each service in turn")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["at", "source"], name="one_award_step")]

    def __str__(self) -> str:
        return f"awards from {self.at}"
