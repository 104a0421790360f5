"""The demo's stand-in for ERCOT's download service. It posts yesterday's simulated prices, and one correction."""

import io
import zipfile
from datetime import date, timedelta

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.urls import path
from django.utils import timezone
from django.views.decorators.http import require_GET

from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import CENTRAL, day_bounds, hour_ending, hours_of, operating_day
from ercot_ops.core.spreadsheets import as_csv
from ercot_ops.market import datasets, exports
from ercot_ops.market.downloads import reports
from ercot_ops.market.downloads.reports import FILE_PATH, LIST_PATH
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import DAM

_PRICES = {
    reports.DAM_MCPC.type_id: datasets.PRICES,
    reports.DAM_SPP.type_id: datasets.DAM_POINT_PRICES,
    reports.REAL_TIME_SPP.type_id: datasets.POINT_PRICES,
    reports.REAL_TIME_MCPC.type_id: datasets.REAL_TIME_PRICES,
    reports.SCED_MCPC.type_id: datasets.RUN_MCPCS,
    reports.ADDERS.type_id: datasets.RUN_ADDERS,
    reports.NODE_LMP.type_id: datasets.RUN_LMPS,
}
_LABELS = {type_id: dataset.slug for type_id, dataset in _PRICES.items()}
_LABELS[reports.DAM_CORRECTIONS.type_id] = "pricecorrection_DAM_MCPC"
_IDS_PER_REPORT = 1_000_000  # a file's id is its report's, followed by its day's ordinal


@require_GET
def file_list(request: HttpRequest) -> HttpResponse:
    type_id, day = _number(request, "reportTypeId"), _yesterday()
    documents = []
    if type_id in _LABELS:
        name = f"simulated_{_LABELS[type_id]}_{day:%Y%m%d}_csv"
        document = {
            "DocID": str(type_id * _IDS_PER_REPORT + day.toordinal()),
            "FriendlyName": name,
            "ConstructedName": f"{name}.zip",
            "PublishDate": day_bounds(day)[1].astimezone(CENTRAL).isoformat(),
        }
        documents.append({"Document": document})
    return JsonResponse({"ListDocsByRptTypeRes": {"DocumentList": documents}})


@require_GET
def one_file(request: HttpRequest) -> HttpResponse:
    (type_id, ordinal), day = divmod(_number(request, "doclookupId"), _IDS_PER_REPORT), _yesterday()
    if type_id not in _LABELS or ordinal != day.toordinal():
        raise Http404
    if type_id in _PRICES:
        table = exports.export(_PRICES[type_id], User(), day=day, days=1, file_type="csv").content
    else:
        table = _correction(day)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("simulated.csv", table)
    return HttpResponse(content.getvalue(), content_type="application/zip")


def _correction(day: date) -> bytes:
    """Adds a dollar to each MCPC of one evening hour."""
    hour, corrected_at = hours_of(day)[-6], day_bounds(day)[1].isoformat()
    header = ["DeliveryDate", "DeliveryHour", "ASType", "MCPCOriginal", "MCPCCorrected", "PriceCorrectionTime"]
    prices = hourly.current(datasets.PRICES, hourly.days_from(day)).filter(interval_start=hour, market=DAM)
    rows = [[str(day), hour_ending(hour)[0], row.service, row.mcpc, row.mcpc + 1, corrected_at] for row in prices]
    return as_csv([header, *rows])


def _yesterday() -> date:
    return operating_day(timezone.now()) - timedelta(1)


def _number(request: HttpRequest, name: str) -> int:
    given = request.GET.get(name, "")
    if not given.isdecimal() or len(given) > 18:
        raise Http404
    return int(given)


urlpatterns = [path(LIST_PATH.lstrip("/"), file_list), path(FILE_PATH.lstrip("/"), one_file)]
