from datetime import timedelta

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor.api.alarms import AlarmSerializer
from capacity_monitor.api.serializers import PeriodQuery
from deployments.api.serializers import RemarkBody
from deployments.operations.remarks import add_log_note
from deployments.queries import shift
from deployments.queries.desk import Desk
from ercot_ops.core.api.base import InstantField, Unfiltered
from ercot_ops.core.roles import DECIDERS, STAFF


class ShiftQuery(PeriodQuery):
    usual = shift.SHIFT
    slack = timedelta(seconds=1)  # so that what was written a moment ago is in


class LogNoteBody(RemarkBody):
    is_handover = serializers.BooleanField(default=False, help_text="Starts the next shift's summary.")


class EntrySerializer(serializers.Serializer):
    at = InstantField()
    kind = serializers.CharField(help_text="`decision`, `alarm`, `relay_trip`, `note` or `handover`.")
    text = serializers.CharField()
    by = serializers.CharField()
    url = serializers.CharField(allow_null=True)


class HandoverSerializer(serializers.Serializer):
    since = InstantField()
    conditions = serializers.DictField()
    open_alarms = AlarmSerializer(many=True)
    unacknowledged_instructions = serializers.IntegerField()
    running_clocks = serializers.IntegerField()
    overrides_to_review = serializers.IntegerField()
    entries = EntrySerializer(many=True)


class StepSerializer(serializers.Serializer):
    action = serializers.CharField()
    permitted_at = InstantField(allow_null=True)
    taken_at = InstantField(allow_null=True)
    delay_seconds = serializers.IntegerField(allow_null=True)


class ShiftLog(Unfiltered):
    readers, writers = STAFF, DECIDERS
    serializer_class = EntrySerializer

    @extend_schema(parameters=[ShiftQuery], responses=EntrySerializer(many=True))
    def get(self, request: Request) -> Response:
        """Decisions, alarms, relay trips and notes, newest first. Default: the last twelve hours."""
        return self.page_of(shift.entries(**self.query(ShiftQuery)))

    @extend_schema(request=LogNoteBody, responses={201: EntrySerializer})
    def post(self, request: Request) -> Response:
        """Add a note."""
        note = add_log_note(by=self.user, now=timezone.now(), key=self.idempotency_key, **self.body(LogNoteBody))
        return self.reply(shift.entry_of(note), status=201)


class Handover(Unfiltered):
    readers = STAFF
    serializer_class = HandoverSerializer

    def get(self, request: Request) -> Response:
        """What the next shift needs to know."""
        return self.reply(shift.handover(Desk(timezone.now())))


class Debrief(Unfiltered):
    readers = STAFF
    serializer_class = StepSerializer

    @extend_schema(parameters=[ShiftQuery], responses=StepSerializer(many=True))
    def get(self, request: Request) -> Response:
        """When each action became permitted, and when it was taken."""
        return self.page_of(shift.debrief(**self.query(ShiftQuery)))
