"""Writes one Operating Day of a dataset, and the reply to a BidSet, as ERCOT's schemas have them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from operator import itemgetter
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.market_time import CENTRAL, HOUR, operating_day
from ercot_ops.core.rules.names import Service
from ercot_ops.market import datasets
from ercot_ops.market.datasets import Dataset
from ercot_ops.market.ews import names
from ercot_ops.market.ews.documents import Element
from ercot_ops.market.rules.facts import DAM, Row

_E = ElementMaker(namespace=names.NAMESPACE, nsmap={None: names.NAMESPACE})

Rows = Sequence[Row]


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return value.astimezone(CENTRAL).isoformat(timespec="seconds")
    if isinstance(value, float):
        return format(Decimal(repr(value)).normalize(), "f")
    return str(value).lower() if isinstance(value, bool) else str(value)


def _values(**values: Any) -> list[Element]:
    return [_E(tag, _text(value)) for tag, value in values.items() if value is not None]


def _span(rows: Rows) -> list[Element]:
    return _values(startTime=rows[0]["interval_start"], endTime=rows[-1]["interval_start"] + HOUR)


def _point(start: datetime, end: datetime, value: float) -> Element:
    return _E.TmPoint(*_values(time=start, ending=end, value1=value))


def _hourly_points(rows: Rows, field: str = "mw") -> list[Element]:
    return [_point(row["interval_start"], row["interval_start"] + HOUR, row[field]) for row in rows]


def _runs(rows: Rows, values: Callable[[Row], Any]) -> Iterator[list[Row]]:
    """Hours that follow each other with the same values make one block."""
    run = [rows[0]]
    for row in rows[1:]:
        if row["interval_start"] - run[-1]["interval_start"] != HOUR or values(row) != values(run[0]):
            yield run
            run = []
        run.append(row)
    yield run


def _as_type(row: Row) -> list[Element]:
    return _values(asType=names.AS_TYPES[row["service"]])


def _cop(rows: Rows) -> Element:
    # The schema has no plain RRS: a load's is written as UFR, and any other as PFR.
    split = [
        {**row, "rrs_ufr_mw" if row["status"] in statuses.ANY_LOAD else "rrs_pfr_mw": row["rrs_mw"]} for row in rows
    ]
    blocks = []
    for tag, fields in (
        ("ResourceStatus", {"operatingMode": "status"}),
        ("Limits", names.COP_LIMITS),
        ("ASCapacity", names.COP_CAPACITY),
    ):

        def values(row: Row, fields: dict[str, str] = fields) -> Row:
            return {element: row.get(column) for element, column in fields.items()}

        blocks += [_E(tag, *_span(run), *_values(**values(run[0]))) for run in _runs(split, values)]
    return _E.COP(*_span(rows), *_values(resource=rows[0]["resource"]), *blocks)


def _offer(rows: Rows) -> Element:
    as_type, tag, prices = names.OFFER_TYPES[rows[0]["offer_type"]]

    def curve(run: Rows) -> Element:
        blocks = [
            _E(
                tag,
                *_values(
                    xvalue=b["mw"], **{name: b.get(price) for name, price in prices.items()}, block=b["block"].upper()
                ),
            )
            for b in run[0]["blocks"]
        ]
        return _E.ASPriceCurve(*_span(run), *blocks, *_values(multiHourBlock=run[0]["is_multi_hour"]))

    head = _values(marketType=rows[0]["market"].upper(), resource=rows[0]["resource"], asType=as_type)
    return _E.ASOffer(*_span(rows), *head, *map(curve, _runs(rows, itemgetter("blocks", "is_multi_hour"))))


def _curves(item: str, tag: str) -> Callable[[Rows], Element]:
    def write(rows: Rows) -> Element:
        curves = [
            _E(
                tag,
                *_span(run),
                *(_E.CurveData(*_values(xvalue=p["mw"], y1value=p["price"])) for p in run[0]["points"]),
            )
            for run in _runs(rows, itemgetter("points"))
        ]
        return _E(item, *_span(rows), *_values(resource=rows[0]["resource"]), *curves)

    return write


def _output_schedule(rows: Rows) -> Element:
    points = []
    for row in rows:
        edges = [row["interval_start"] + timedelta(minutes=m) for m in (*(p["minute"] for p in row["points"]), 60)]
        points += [_point(*edges[at : at + 2], point["mw"]) for at, point in enumerate(row["points"])]  # type: ignore[call-arg]
    return _E.OutputSchedule(*_span(rows), *_values(resource=rows[0]["resource"]), _E.EnergySchedule(*points))


def _self_arranged(rows: Rows) -> Element:
    return _E.SelfArrangedAS(*_span(rows), *_as_type(rows[0]), _E.CapacitySchedule(*_span(rows), *_hourly_points(rows)))


def _trade(rows: Rows) -> Element:
    parties = _values(buyer=rows[0]["buyer"], seller=rows[0]["seller"])
    return _E.ASTrade(*_span(rows), *parties, *_as_type(rows[0]), _E.ASSchedule(*_hourly_points(rows)))


def _award(rows: Rows) -> Element:
    first = rows[0]
    is_dam, tag = first["market"] == DAM, "RegDown" if first["service"] == Service.REG_DOWN else "OnLineReserves"

    def awarded(row: Row) -> Element:
        # The schema demands a price of Reg-Down alone, and has no way to say that it is not known.
        price = _values(REGDN=row.get("mcpc") or "0.00") if tag == "RegDown" else []
        return _E.awardedMW(*_span([row]), _E(tag, *_values(xvalue=row["mw"]), *price, *_values(block=1)))

    return _E.AwardedAS(
        *_values(qse=first["qse"]),
        *_span(rows),
        *_values(
            tradingDate=operating_day(first["interval_start"]),
            marketType="DAM" if is_dam else "SASM",
            resource=first["resource"],
        ),
        *_as_type(first),
        *map(awarded, rows),
        *_values(SASMid=None if is_dam else first["market"].removeprefix("sasm-")),
    )


def _as_only_award(rows: Rows) -> Element:
    first = rows[0]

    def awarded(row: Row) -> Element:
        point = _E.CurveData(*_values(xvalue=row["mw"], y1value=row.get("mcpc") or "0.00"))  # a price is demanded
        return _E.awardedMWh(*_span([row]), point)

    return _E.AwardedASOnlyOffer(
        *_values(qse=first["qse"]),
        *_span(rows),
        *_values(tradingDate=operating_day(first["interval_start"]), marketType="DAM"),
        *_as_type(first),
        *_values(bidID=first["offer_id"] or None),
        *map(awarded, rows),
    )


def _obligation(rows: Rows) -> Element:
    return _E.ASObligation(
        *_span(rows), *_hourly_points(rows), *_as_type(rows[0]), *_values(qse=rows[0]["qse"], marketType="DAM")
    )


def _shares(rows: Rows) -> Element:
    return _E.LoadRatioShare(*_span(rows), *_hourly_points(rows, "share"))


# By dataset: the root element, and how to write the rows that share a key.
WRITERS: dict[Dataset, tuple[str, Callable[[Rows], Element]]] = {
    datasets.COPS: ("BidSet", _cop),
    datasets.OFFERS: ("BidSet", _offer),
    datasets.SELF_ARRANGED: ("BidSet", _self_arranged),
    datasets.TRADES: ("BidSet", _trade),
    datasets.OFFER_CURVES: ("BidSet", _curves("ThreePartOffer", "EnergyOfferCurve")),
    datasets.ENERGY_BIDS: ("BidSet", _curves("RTMEnergyBid", "PriceCurve")),
    datasets.OUTPUT_SCHEDULES: ("BidSet", _output_schedule),
    datasets.AWARDS: ("AwardSet", _award),
    datasets.AS_ONLY_AWARDS: ("AwardSet", _as_only_award),
    datasets.OBLIGATIONS: ("ASObligations", _obligation),
    datasets.SHARES: ("LoadRatioShares", _shares),
}
# These documents do not say whose they are, so each is for one QSE.
FOR_ONE_QSE = (datasets.SELF_ARRANGED, datasets.TRADES, datasets.SHARES)

# An export says these of itself, because the file travels without the manual.
_NOT_FOR_ERCOT = "A record from ercot-ops. It is not for sending to ERCOT."
_WHOLE_SERVICES = "Each amount is the sum of a service's products, so asType names the service and no product."
_CAVEATS = {
    datasets.COPS: "RRS is the sum of rrsPF, rrsFF and rrsUF. It is written as rrsUF under a load's status, and else "
    "as rrsPF, whichever products were submitted.",
    datasets.SELF_ARRANGED: "value1 is the sum of all a service's products, so there are no rrs_values.",
    datasets.TRADES: _WHOLE_SERVICES,
    datasets.AWARDS: f"{_WHOLE_SERVICES} A price of 0.00 may mean that no MCPC is known.",
    datasets.AS_ONLY_AWARDS: f"{_WHOLE_SERVICES} y1value is the MCPC, or 0.00 where none is known.",
}


def _serialised(root: Element) -> bytes:
    return etree.tostring(root.getroottree(), xml_declaration=True, encoding="UTF-8", pretty_print=True)


def write_day(dataset: Dataset, day: date, rows: Iterable[Row]) -> bytes:
    """`rows` are in order of time."""
    root, write = WRITERS[dataset]
    items = defaultdict(list)
    for row in rows:
        items[dataset.key_of(row)[1:]].append(row)
    head = _values(tradingDate=day) if root in ("BidSet", "AwardSet") else []
    document = _E(root, *head, *(write(items[key]) for key in sorted(items)))
    for remark in filter(None, [_NOT_FOR_ERCOT, _CAVEATS.get(dataset)]):
        document.addprevious(etree.Comment(f" {remark} "))
    return _serialised(document)


@dataclass(frozen=True)
class Verdict:
    tag: str
    mrid: str
    external_id: str | None
    errors: list[str]
    warnings: list[str]


def write_reply(trading_date: date, submitted_at: datetime, verdicts: Iterable[Verdict]) -> bytes:
    def item(verdict: Verdict) -> Element:
        messages = [*(("ERROR", text) for text in verdict.errors), *(("WARNING", text) for text in verdict.warnings)]
        status = "ERRORS" if verdict.errors else "ACCEPTED"
        head = _values(mRID=verdict.mrid, externalId=verdict.external_id, status=status)
        return _E(
            verdict.tag, *head, *(_E.error(*_values(severity=severity, text=text)) for severity, text in messages)
        )

    return _serialised(_E.BidSet(*_values(tradingDate=trading_date, submitTime=submitted_at), *map(item, verdicts)))
