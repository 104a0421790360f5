from django.utils import timezone
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import Unfiltered
from ercot_ops.core.operations.parameters import choose_seat
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.roles import ADMINS, EVERYONE
from ercot_ops.core.rules.seats import SEATS


class SeatSerializer(serializers.Serializer):
    seat = serializers.ChoiceField(
        list(SEATS), help_text="`grid` is the whole market, and `fleet` is one owner's Resources."
    )


class SeatInForce(Unfiltered):
    readers, writers = EVERYONE, ADMINS
    serializer_class = SeatSerializer

    def get(self, request: Request) -> Response:
        """Whose desk this installation is."""
        return self.reply({"seat": seat_in_force().name})

    def post(self, request: Request) -> Response:
        """Choose the seat. Nothing that is stored changes."""
        choose_seat(by=self.user, now=timezone.now(), **self.body(SeatSerializer))
        return self.get(request)
