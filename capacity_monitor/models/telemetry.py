from typing import Any

from django.db import models

from capacity_monitor.rules import compact_json
from ercot_ops.core.models import ParameterSet


class Source(models.TextChoices):
    LIVE = "live"
    IMPORT = "import"
    ERCOT = "ercot", "ERCOT's published figures"


class Frame(models.Model):
    """The accepted rows of one telemetry post, or of one SCED run in a file."""

    source = models.CharField(max_length=10, choices=Source)
    measured_at = models.DateTimeField()
    received_at = models.DateTimeField()
    content = models.BinaryField()
    suspect = models.BinaryField(null=True, help_text="A frame of the rows that were not believed")
    system = models.JSONField(null=True)
    rulebook = models.CharField(max_length=20, blank=True, help_text="Of a file. Live frames follow the calendar")
    is_merged = models.BooleanField(default=False)
    is_archived = models.BooleanField(default=False)

    class Meta:
        indexes = [
            models.Index(fields=["source", "id"], condition=models.Q(is_merged=False), name="frames_to_merge"),
            models.Index(fields=["source", "id"], condition=models.Q(is_archived=False), name="frames_to_archive"),
            models.Index(fields=["source", "measured_at"]),
        ]

    def __str__(self) -> str:
        return f"frame {self.pk}"


class SampleBlock(models.Model):
    """Samples of one five-minute interval that arrived together."""

    first_ms = models.BigIntegerField(db_index=True)
    last_ms = models.BigIntegerField()
    content = models.BinaryField()
    system = models.JSONField()

    def __str__(self) -> str:
        return f"block {self.pk}"


class FleetState(models.Model):
    """Every Resource's last believable row. Position 0 of a chain is whole, and the rest are deltas until thinned."""

    chain = models.UUIDField()
    position = models.PositiveSmallIntegerField()
    content = models.BinaryField()
    compact_system = models.BinaryField(null=True)
    plain_system = models.JSONField(db_column="system", default=dict)  # as release 1.0.0 stored it
    suspect = models.BinaryField(null=True, help_text="A whole frame of the suspect rows that are newer than these")
    displaced = models.JSONField(
        null=True, help_text="Ids of the combined-cycle configurations that do not count. Null if it was not judged"
    )

    class Meta:
        constraints = [models.UniqueConstraint(fields=["chain", "position"], name="one_state_per_position")]

    def __str__(self) -> str:
        return f"state {self.pk}"

    @property
    def system(self) -> dict[str, Any]:
        return _document(self.compact_system, self.plain_system)

    @system.setter
    def system(self, system: dict[str, Any]) -> None:
        self.compact_system = compact_json.encode(system)


class Snapshot(models.Model):
    sequence = models.BigAutoField(primary_key=True)
    source = models.CharField(max_length=10, choices=Source)
    computed_at = models.DateTimeField(db_index=True)
    computed_second = models.BigIntegerField(help_text="Unix time, for grouping a trend in any database")
    measured_at = models.DateTimeField(null=True)
    good_until = models.DateTimeField(null=True)
    is_superseded = models.BooleanField(default=False, help_text="A later import replaced this one")
    state = models.ForeignKey(FleetState, models.PROTECT, null=True, related_name="+")
    parameters = models.ForeignKey(ParameterSet, models.PROTECT, related_name="+", db_index=False)
    prc_mw = models.FloatField(null=True)
    margin_mw = models.FloatField(null=True)
    spinning_reserve_mw = models.FloatField(null=True)
    regulation_signal_mw = models.FloatField(null=True, help_text="Our controller's, where the feed sent none")
    compact_totals = models.BinaryField(null=True)
    plain_totals = models.JSONField(db_column="totals", default=dict)  # as release 1.0.0 stored them

    class Meta:
        indexes = [
            models.Index(fields=["source", "sequence"]),
            models.Index(fields=["computed_at"], condition=models.Q(source="ercot"), name="published_snapshots"),
        ]

    def __str__(self) -> str:
        return f"snapshot {self.sequence}"

    @property
    def totals(self) -> dict[str, Any]:
        """The rest of the monitor's figures. To change one, set them all."""
        return _document(self.compact_totals, self.plain_totals)

    @totals.setter
    def totals(self, totals: dict[str, Any]) -> None:
        self.compact_totals = compact_json.encode(totals)


def _document(compact: bytes | memoryview | None, plain: dict[str, Any]) -> dict[str, Any]:
    return plain if compact is None else compact_json.decode(bytes(compact))
