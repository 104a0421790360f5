import base64
import gzip

import pytest
from lxml import etree

from ercot_ops.market.ews import documents
from tests.cast import faults
from tests.core.test_tables import read

NAMESPACE = 'xmlns="http://www.ercot.com/schema/2007-06/nodal/ews"'


def span(start, end):
    return f"<startTime>2026-08-13T{start:02}:00:00-05:00</startTime><endTime>2026-08-13T{end:02}:00:00-05:00</endTime>"


def item(resource, status, *, lsl_in_hour_3=10, rrs=0):
    limits = "".join(
        f"<Limits>{span(*hours)}<hsl>100</hsl><lsl>{lsl}</lsl><hel>100</hel><lel>0</lel></Limits>"
        for hours, lsl in (((0, 2), 10), ((2, 3), lsl_in_hour_3))
    )
    return (
        f"<COP>{span(0, 3)}<externalId>a&lt;b</externalId><resource>{resource}</resource>"
        f"<ResourceStatus>{span(0, 3)}<operatingMode>{status}</operatingMode></ResourceStatus>{limits}"
        f"<ASCapacity>{span(0, 3)}<rrsPF>{rrs}</rrsPF></ASCapacity></COP>"
    )


def bid_set(*items, namespace=NAMESPACE):
    return f"<BidSet {namespace}><tradingDate>2026-08-13</tradingDate>{''.join(items)}</BidSet>"


def soap(payload):
    return (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
        '<m:RequestMessage xmlns:m="http://www.ercot.com/schema/2007-06/nodal/ews/message">'
        f"<m:Header><m:Verb>create</m:Verb></m:Header><m:Payload>{payload}</m:Payload></m:RequestMessage></s:Body></s:Envelope>"
    )


def compressed(content):
    return f"<m:Compressed>{base64.b64encode(gzip.compress(content.encode())).decode()}</m:Compressed>"


def verdicts(cast, document):
    reply = cast.qse.post("bid-sets/", document.encode() if isinstance(document, str) else document, Accept="text/xml")
    assert reply.status_code == 200, reply.content
    items = etree.fromstring(reply.content).iterfind("{*}COP")
    return [
        (i.findtext("{*}mRID"), i.findtext("{*}status"), [e.text for e in i.iterfind("{*}error/{*}text")])
        for i in items
    ]


GOOD = bid_set(item("G1", "ON"))


@pytest.mark.parametrize(
    "document",
    [GOOD, bid_set(item("G1", "ON"), namespace=""), soap(GOOD), soap(compressed(GOOD)), GOOD.encode("utf-16")],
    ids=["bare", "no namespace", "SOAP", "compressed", "UTF-16"],
)
def test_a_bid_set_is_accepted_however_it_is_wrapped(cast, document):
    assert verdicts(cast, document) == [("QALPHA.20260813.COP.G1", "ACCEPTED", [])]
    assert [row["interval_start"][11:13] for row in cast.qse.results("cops/")] == ["05", "06", "07"]


def test_one_bad_hour_rejects_its_item_and_leaves_the_others(cast):
    broken_time = item("L1", "ONRL").replace("T02:00:00", "T02:30:00")
    found = verdicts(
        cast, bid_set(item("G1", "ON", lsl_in_hour_3=101), item("L1", "ONRL"), item("G2", "ON"), broken_time)
    )

    assert [status for _, status, _ in found] == ["ERRORS", "ACCEPTED", "ERRORS", "ERRORS"]
    assert found[0][2] == ["2026-08-13 HE 3, lsl_mw: LSL 101.0 is above HSL 100.0."]
    assert {row["resource"] for row in cast.analyst.results("cops/")} == {"L1"}


def test_a_point_holds_until_the_next_one():
    points = [("00:00", 20), ("00:35", 25), ("02:00", 30)]
    schedule = "".join(
        f"<TmPoint><time>2026-08-13T{at}:00-05:00</time><value1>{mw}</value1></TmPoint>" for at, mw in points
    )
    body = f"{span(0, 3)}<resource>G1</resource><EnergySchedule>{schedule}</EnergySchedule>"
    document = bid_set(f"<OutputSchedule>{body}</OutputSchedule>")
    rows = read(document).tables[0].rows.select("mw_1", "minute_2", "mw_2").rows()
    assert rows == [(20, 35, 25), (25, None, None), (30, None, None)]


def test_awards_of_two_products_are_one_award_of_their_service():
    def awarded(as_type, *amounts):
        blocks = "".join(f"<OnLineReserves><xvalue>{mw}</xvalue></OnLineReserves>" for mw in amounts)
        head = f"<resource>G1</resource><asType>{as_type}</asType>"
        return f"<AwardedAS>{head}<awardedMW>{span(0, 1)}{blocks}</awardedMW></AwardedAS>"

    rows = read(f"<AwardSet>{awarded('RRSPF', 10, 2.5)}{awarded('RRSFF', 4)}</AwardSet>").tables[0].rows
    assert rows.select("service", "mw").rows() == [("rrs", 16.5)]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (GOOD[:-5], "not well-formed"),
        (f'<!DOCTYPE BidSet [<!ENTITY unit "G1">]>{GOOD.replace("G1", "&unit;")}', "DOCTYPE"),
        (bid_set(item("G1", "ON"), "<ASOffer/>"), "holds one product"),
        (bid_set(), "holds none of"),
        (f"<ASObligations><ASObligation>{span(0, 1)}</ASObligation></ASObligations>", "Send a BidSet"),
        (soap("<m:Compressed>bm90IGd6aXA=</m:Compressed>"), "not gzip"),
        (soap(compressed(soap(compressed(GOOD)))), "no payload"),
        (soap(compressed(" " * documents.LARGEST_BYTES + GOOD)), "larger than the limit"),
    ],
    ids=range(8),
)
def test_a_document_that_cannot_be_read_is_refused_whole(cast, document, cause):
    reply = cast.qse.post("bid-sets/", document.encode())
    assert (faults(reply), cause in reply.json()["detail"]) == (["body"], True)
    assert cast.qse.results("cops/") == []
