from datetime import timedelta
from functools import cached_property
from typing import Any

from django.utils import timezone
from rest_framework import serializers

from capacity_monitor.models import Snapshot, Source
from capacity_monitor.queries import snapshots
from capacity_monitor.queries.outlooks import Outlook, outlook, without_fleets_totals
from capacity_monitor.queries.resources import SWITCHES, TELEMETERED
from capacity_monitor.rules import storage
from capacity_monitor.rules.limits import Limits
from ercot_ops.core.api.base import InstantField, ModelBody


def _mw(**options: Any) -> serializers.FloatField:
    return serializers.FloatField(allow_null=True, **options)


class AtQuery(serializers.Serializer):
    at = InstantField(required=False, help_text="Use the stored snapshot that was in force then.")


class ReadingsQuery(AtQuery):
    resource = serializers.CharField(required=False)
    qse = serializers.CharField(required=False)


class PeriodQuery(serializers.Serializer):
    usual, longest, slack = timedelta(hours=1), timedelta(days=32), timedelta(0)

    start = InstantField(required=False)
    end = InstantField(required=False, help_text="Not included. Default: now.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        end = attrs.get("end", timezone.now() + self.slack)
        start = attrs.get("start", end - self.usual)
        if not timedelta(0) < end - start <= self.longest:
            raise serializers.ValidationError({"start": f"Give a start up to {self.longest.days} days before the end."})
        return {"start": start, "end": end}


class FleetTotalsSerializer(serializers.Serializer):
    prc_mw = _mw()
    prc_terms = serializers.DictField(child=_mw(), required=False)
    spinning_reserve_mw = _mw()
    headroom_mw = _mw(required=False)
    tiles = serializers.DictField(child=_mw(), required=False)


def _fleet_totals() -> FleetTotalsSerializer:
    hint = "In the fleet seat, the fleet's own totals. Those beside it are then ERCOT's, or null."
    return FleetTotalsSerializer(required=False, help_text=hint)


class MonitorSerializer(serializers.Serializer):
    sequence = serializers.IntegerField(help_text="Rises with each snapshot; 0 before the first.")
    computed_at = InstantField(allow_null=True)
    measured_at = InstantField(allow_null=True, help_text="Of the newest telemetry included.")
    good_until = InstantField(allow_null=True, help_text="With no newer snapshot, this one is stale afterwards.")
    quality = serializers.ChoiceField(["good", "stale", "no_data"])
    rulebook = serializers.CharField()
    prc_mw = _mw()
    prc_terms = serializers.DictField(child=_mw())
    margin_mw = _mw(help_text="Headroom less the five-minute load ramp.")
    headroom_mw = _mw()
    spinning_reserve_mw = _mw()
    tiles = serializers.DictField(child=_mw())
    system = serializers.DictField()
    resource_count = serializers.IntegerField()
    suspect_count = serializers.IntegerField(help_text="Resources whose latest row is not believed.")
    stale = serializers.DictField(
        child=_mw(), help_text="How much of the snapshot rests on held values, of stale or suspect Resources."
    )
    thresholds = serializers.DictField(child=serializers.FloatField())
    lines = serializers.DictField(help_text="The same thresholds, by figure and labelled for a chart.")
    standing = serializers.DictField()
    seat = serializers.CharField(required=False)
    fleet = _fleet_totals()

    def get_fields(self) -> dict[str, serializers.Field]:
        return {**super().get_fields(), "source": serializers.ChoiceField(Source.values)}


class SnapshotSerializer(ModelBody):
    quality = serializers.SerializerMethodField()
    fleet = _fleet_totals()

    class Meta:
        model = Snapshot
        fields = ["sequence", "source", "computed_at", "measured_at", "quality"]
        fields += ["prc_mw", "margin_mw", "spinning_reserve_mw", "fleet"]

    def get_quality(self, snapshot: Snapshot) -> str:
        return snapshots.quality(snapshot, snapshot.computed_at)

    @cached_property
    def _outlook(self) -> Outlook:
        return outlook()

    def to_representation(self, instance: Snapshot) -> dict[str, Any]:
        row = self._outlook.history_row(super().to_representation(instance))
        return without_fleets_totals(row) if self.context.get("hides_totals") else row


class ResourceRowSerializer(serializers.Serializer):
    resource = serializers.CharField()
    qse = serializers.CharField()
    status = serializers.CharField()
    measured_at = InstantField()
    is_stale = serializers.BooleanField()
    is_suspect = serializers.BooleanField(help_text="Its latest row is not believed, and `flags` says why.")
    flags = serializers.ListField(child=serializers.CharField())


class LimitsSerializer(ResourceRowSerializer):
    def get_fields(self) -> dict[str, serializers.Field]:
        return {**super().get_fields(), **{name: _mw() for name in Limits._fields}}


class ReadingSerializer(ResourceRowSerializer):
    configuration = serializers.CharField(source="extras.configuration", allow_null=True)
    switches_closed = serializers.DictField(source="extras.switches_closed", allow_null=True)
    agreed_points = serializers.DictField(source="extras.agreed_points", allow_null=True)

    def get_fields(self) -> dict[str, serializers.Field]:
        switches = {name: serializers.BooleanField(allow_null=True) for name in SWITCHES}
        return {**super().get_fields(), **{name: _mw() for name in TELEMETERED}, **switches}


class SentReadingSerializer(ReadingSerializer):
    in_use = ReadingSerializer(allow_null=True, help_text="For a suspect row, the last believable one, if any.")


class StorageSerializer(ResourceRowSerializer):
    state = serializers.ChoiceField(storage.STATES)

    def get_fields(self) -> dict[str, serializers.Field]:
        numbers = ("power_mw", "soc_mwh", "minimum_soc_mwh", "maximum_soc_mwh", *storage.Endurance._fields)
        return {**super().get_fields(), **{name: _mw() for name in numbers}}


class PartSerializer(serializers.Serializer):
    resource = serializers.CharField()
    qse = serializers.CharField()
    status = serializers.CharField()
    is_stale = serializers.BooleanField()
    is_suspect = serializers.BooleanField()
    formula = serializers.CharField()
    mw = serializers.FloatField()
