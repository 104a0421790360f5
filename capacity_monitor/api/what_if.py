from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor.queries import comparison as queries
from ercot_ops.core.api.base import ApiView, Body
from ercot_ops.core.roles import EVERYONE


class ScedFilesBody(Body):
    file = serializers.ListField(child=serializers.FileField(), allow_empty=False)


class ComparisonSerializer(serializers.Serializer):
    rows = serializers.ListField(child=serializers.DictField(), help_text="Up to 200, those that differ first.")
    summary = serializers.DictField()
    problems = serializers.ListField(child=serializers.CharField())


class Limits(ApiView):
    writers = EVERYONE
    parser_classes = [MultiPartParser]
    honours_key = False  # it stores nothing

    @extend_schema(request=ScedFilesBody, responses=ComparisonSerializer)
    def post(self, request: Request) -> Response:
        """Our limits for SCED disclosure files, beside ERCOT's, as `ercot-ops limits` gives them."""
        comparison, problems = queries.compare(self.body(ScedFilesBody)["file"])
        rows = comparison.nested(queries.MOST_ROWS_SHOWN).to_dicts()
        return Response({"rows": rows, "summary": comparison.summary, "problems": problems})
