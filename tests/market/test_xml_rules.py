"""What ERCOT's XML may hold that would be lost or misread, as a file and as a posted BidSet."""

import json
from dataclasses import asdict

import pytest
from lxml import etree

from ercot_ops.market.ews import documents, reading, shapes, timing
from ercot_ops.market.ews.bids import read_bids
from tests.core.test_tables import read, zipped
from tests.market.rows import COP_FILE, cop, stored
from tests.market.test_bid_sets import GOOD, bid_set, compressed, item, soap, span

SCHEMA = "{http://www.w3.org/2001/XMLSchema}"


def element(tag, *children, **values):
    return f"<{tag}>{''.join(f'<{name}>{value}</{name}>' for name, value in values.items())}{''.join(children)}</{tag}>"


def point(hour, **values):
    return element("TmPoint", time=f"2026-08-13T{hour:02}:00:00-05:00", **values)


def arranged(as_type, *parts, end=3):
    return element("SelfArrangedAS", span(0, end), element("CapacitySchedule", *parts), asType=as_type)


def trade(as_type, *amounts, seller="QBRAVO", **more):
    schedule = element("ASSchedule", *(point(hour, value1=mw) for hour, mw in enumerate(amounts)))
    return element("ASTrade", span(0, len(amounts)), schedule, buyer="QALPHA", seller=seller, asType=as_type, **more)


def offer(resource="G1", prices="<RRSPF>5</RRSPF>", **more):
    curve = element("ASPriceCurve", span(0, 1), element("OnLineReserves", prices, xvalue=10))
    return element("ASOffer", span(0, 1), curve, resource=resource, **more)


def awarded(resource, mw, as_type="RRSPF", block=1, **more):
    curve = element("awardedMW", span(0, 1), element("OnLineReserves", xvalue=mw, block=block))
    return element("AwardedAS", curve, resource=resource, asType=as_type, **more)


def award_set(*awards, **more):
    return element("AwardSet", *awards, **{"tradingDate": "2026-08-13", **more})


def message(*contents, verb="created", noun="Any", code="OK"):
    about = element("Header", Verb=verb, Noun=noun), element("Reply", ReplyCode=code)
    return element("ResponseMessage", *about, element("Payload", *contents) if contents else "")


def notify(*messages):
    return element("Notify", *(element("NotificationMessage", element("Message", each)) for each in messages))


def escaped(document):
    return element("Document", document.replace("&", "&amp;").replace("<", "&lt;"))


def values(document, *columns):
    found = read(document)
    assert found.failures == found.problems == []
    [table] = found.tables
    return table.rows.select(columns).rows() if len(columns) > 1 else table.rows[columns[0]].to_list()


def problem_of(document):
    """The only one, in a document that then has no rows."""
    found = read(document)
    [problem] = found.problems
    assert found.tables[0].rows.is_empty()
    return problem


def answers(cast, document):
    reply = cast.qse.post("bid-sets/", document.encode())
    assert reply.status_code == 200, reply.content
    items = etree.fromstring(reply.content).iterfind("*/{*}mRID/..")
    return [
        (each.findtext("{*}mRID"), each.findtext("{*}status"), " ".join(e.text for e in each.iter("{*}text")))
        for each in items
    ]


def with_capacity(inside):
    return GOOD.replace("<rrsPF>0</rrsPF>", inside)


MISSPELT = {
    "nonSpinMW": with_capacity("<nonSpinMW>25</nonSpinMW>"),
    "NSRS": with_capacity("<NSRS>25</NSRS>"),
    "RegUp": with_capacity("<RegUp>ten</RegUp>"),
    "mw": with_capacity("<nonSpin><mw>25</mw></nonSpin>"),
    "AsCapacity": GOOD.replace("ASCapacity", "AsCapacity"),
    "regUp": GOOD.replace("</resource>", "</resource><regUp>5</regUp>"),
    "ecrsMW": GOOD.replace("</resource>", "</resource><ecrsMW>5</ecrsMW>"),
    "HEL": GOOD.replace("hel>", "HEL>"),
    "maxSoc": GOOD.replace("</lel>", "</lel><maxSoc>9</maxSoc>"),
    "RRSPFR": bid_set(offer(prices="<REGUP>4</REGUP><RRSPFR>5</RRSPFR>")),
    "nspnmValue": bid_set(arranged("Non-Spin", point(0, value1=8, nspnmValue=2))),
    "rrsffValue": bid_set(arranged("RRS", point(0), element("rrs_values", rrspf_value=1, rrsffValue=2))),
    "Tmpoint": bid_set(arranged("Reg-Up", point(0, value1=8), point(1, value1=9).replace("TmPoint", "Tmpoint"))),
}


@pytest.mark.parametrize("name", MISSPELT)
def test_an_unknown_element_that_would_lose_a_value_is_an_error_that_names_it(name):
    assert name in problem_of(MISSPELT[name])


def test_no_door_stores_an_item_with_a_misspelt_amount(cast):
    document = MISSPELT["nonSpinMW"]
    [(_, status, said)] = answers(cast, document)
    assert (status, "nonSpinMW is not an element of ASCapacity" in said) == ("ERRORS", True)
    assert "nonSpinMW" in cast.load(document).text
    assert "nonSpinMW" in cast.load(document, sender=cast.qse, route="uploads/").text
    assert cast.analyst.results("cops/") == []


def test_an_unknown_element_that_loses_nothing_is_named_and_the_item_is_stored(cast):
    document = (
        with_capacity("<note>checked</note>")
        .replace("</resource>", "</resource><batch>42</batch>")
        .replace("</lel>", "</lel><rampRate>5</rampRate>")
        .replace("</tradingDate>", "</tradingDate><sender>desk</sender>")
    )
    named = ["batch", "note", "rampRate", "sender"]
    assert sorted(read(document).tables[0].unknown_columns) == named
    [(_, status, said)] = answers(cast, document)
    assert (status, [name for name in named if name in said]) == ("ACCEPTED", named)
    assert len(cast.qse.results("cops/")) == 3


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (with_capacity("<regUp>1</regUp><regUp>2</regUp>"), "appears twice"),
        (with_capacity("<rrs>0</rrs><rrsPF>10</rrsPF>"), "its rrs is not the sum"),
        (bid_set(arranged("RRS", point(0), point(1), element("rrs_values", rrspf_value=1))), "no rrs_values of its"),
        (bid_set(arranged("RRS", point(0), element("rrs_values", rrspf_value=1) * 2)), "2 of rrs_values, for 1"),
        (bid_set(arranged("ECRS", point(0, value1=1), element("rrs_values", rrspf_value=1))), "another service"),
        (bid_set(arranged("Reg-Up", point(0, value1=1, ecrsm_value=2))), "another service"),
        (bid_set(trade("ECRSS", "NaN")), "is not a number"),
        (bid_set(trade("ECRSS", -5)), "is outside 0 to"),
        (bid_set(trade("ECRSS", 5), trade("ECRSS", 6)), "with other values"),
        (award_set(awarded("G1", 5), marketType="SASM"), "has no SASMid"),
        (award_set(awarded("G1", 5, tradingDate="2026-08-14")), "not within the tradingDate 2026-08-14"),
        (award_set(awarded("G1", 5), tradingDate="soon"), "'soon' is not a date"),
        (with_capacity("<note/>" * 2001), "limit of 2,000 unknown elements"),
        (bid_set(trade("Spin", 5)), "asType 'Spin' is not a known service"),
    ],
    ids=range(14),
)
def test_an_item_that_cannot_be_read_one_way_is_an_error(document, cause):
    assert cause in problem_of(document)


@pytest.mark.parametrize(
    "sent", [item("G1", "ON"), offer(), trade("Reg-Up", 5), arranged("Reg-Up", point(0, value1=5))], ids=range(4)
)
def test_a_summer_offset_in_november_never_changes_the_day_before(cast, sent):
    document = bid_set(sent).replace("2026-08-13", "2026-11-10")
    assert "2026-11-09 23:00:00 CST" in problem_of(document)
    [(_, status, said)] = answers(cast, document)
    assert (status, "not within the tradingDate 2026-11-10" in said) == ("ERRORS", True)
    assert answers(cast, document.replace("-05:00", "-06:00"))[0][1] == "ACCEPTED"


def test_the_long_day_is_all_within_its_trading_date():
    whole_day = "<startTime>2026-11-01T05:00:00Z</startTime><endTime>2026-11-01T24:00:00-06:00</endTime>"
    document = bid_set(offer()).replace(span(0, 1), whole_day).replace("2026-08-13", "2026-11-01-05:00")
    assert len(values(document, "mw_1")) == 25


@pytest.mark.parametrize(("hours", "expected"), [((0, 1, 2), [31, 21, 11]), ((2, 0, 1), [21, 11, 31])])
def test_the_nth_rrs_values_belongs_to_the_nth_point(cast, hours, expected):
    products = [element("rrs_values", rrspf_value=mw, rrsff_value=1) for mw in (30, 20, 10)]
    document = bid_set(arranged("RRS", *(point(hour, value1=0) for hour in hours), *products))
    assert values(document, "mw") == expected
    answers(cast, document)
    assert [row["mw"] for row in cast.qse.results("self-arranged/")] == expected


def test_the_rrs_products_of_before_2022_are_read():
    older = element("rrs_values", rrsgn_value=30, rrsld_value=20, rrsnc_value=7)
    assert values(bid_set(arranged("RRS", point(0), older, end=1)), "mw") == [57]
    assert values(bid_set(trade("RRSGN", 3), trade("RRSLD", 4)), "service", "mw") == [("rrs", 7)]


def test_two_products_of_a_service_add_and_a_repeated_item_does_not(cast):
    document = bid_set(trade("ECRSS", 10, 10), trade("ECRSM", 4.1), trade("ECRSS", "10.0", 10), trade("RRSFF", 2))
    expected = [("ecrs", 14.1), ("rrs", 2), ("ecrs", 10)]
    assert values(document, "service", "mw") == expected
    assert {status for _, status, _ in answers(cast, document)} == {"ACCEPTED"}
    assert [(row["service"], row["mw"]) for row in cast.qse.results("trades/")] == expected


def test_a_rejected_product_is_not_in_the_sum_and_a_rejected_sum_rejects_each_product(cast):
    found = answers(
        cast,
        bid_set(
            trade("ECRSS", 10, "many"),
            trade("ECRSM", 4),
            trade("RRSPF", 1, seller="QNOBODY"),
            trade("RRSFF", 1, seller="QNOBODY"),
        ),
    )
    assert [status for _, status, _ in found] == ["ERRORS", "ACCEPTED", "ERRORS", "ERRORS"]
    assert [(row["service"], row["mw"]) for row in cast.qse.results("trades/")] == [("ecrs", 4)]


def test_the_blocks_and_products_of_an_award_add_across_items_and_documents():
    sets = award_set(awarded("G1", 10), awarded("G1", 10, block=2)), award_set(awarded("g1", 4, "RRSFF"))
    assert values(notify(*map(message, sets)), "resource", "mw") == [("G1", 24)]
    document = reading.read_document("file", notify(*map(message, sets)).encode())
    assert [[row["mw"] for row in each.rows] for each in document.items] == [["24"], [], []]


FIRST, SECOND = award_set(awarded("G1", 10)), award_set(awarded("G2", 20))


@pytest.mark.parametrize(
    "document",
    [
        notify(message(FIRST), message(SECOND)),
        notify(FIRST, SECOND),
        message(FIRST, SECOND),
        message(escaped(FIRST), escaped(f'\n<?xml version="1.0"?>{SECOND}'), "<format>XML</format>"),
        soap(compressed(element("NotificationMessages", message(FIRST), message(SECOND)))),
        soap(compressed(FIRST) + compressed(SECOND)),
        element("Batch", FIRST, SECOND),
    ],
    ids=range(7),
)
def test_every_document_of_a_message_is_read(document):
    assert values(document, "resource", "mw") == [("G1", 10), ("G2", 20)]


def test_a_notification_loads_each_kind_in_it_and_lists_the_rest(cast):
    document = notify(message(FIRST), message(GOOD), message("<Event/>"), message(SECOND, verb="canceled"))
    awards, cops = cast.load(document).json()["loaded"]
    assert [(table["kind"], table["row_count"]) for table in (awards, cops)] == [("as_awards", 1), ("cop", 3)]
    assert "The AwardedAS on line 1 was left out: the message's verb is 'canceled'." in awards["notes"]
    assert "Event holds none of" in awards["notes"][-1]


def test_every_posted_bid_set_is_answered_in_order(cast):
    next_day = GOOD.replace("2026-08-13", "2026-08-14")
    assert [answer[:2] for answer in answers(cast, soap(GOOD + bid_set(offer()) + next_day))] == [
        ("QALPHA.20260813.COP.G1", "ACCEPTED"),
        ("QALPHA.20260813.ASO.G1", "ACCEPTED"),
        ("QALPHA.20260814.COP.G1", "ACCEPTED"),
    ]
    assert (len(cast.qse.results("cops/")), len(cast.qse.results("as-offers/"))) == (6, 1)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        *((message(bid_set(offer()), verb=verb), verb) for verb in ("cancel", "canceled", "Cancel", "delete", "get")),
        (soap(compressed(bid_set(offer()))).replace(">create<", ">cancel<"), "cancel"),
        (message(bid_set(offer()), code="ERROR"), "ReplyCode"),
        *((bid_set(offer(status=status)), status) for status in ("CANCELED", "REJECTED", "ERRORS")),
        (bid_set("<status>CANCELED</status>", offer()), "CANCELED"),
    ],
    ids=range(11),
)
def test_what_is_cancelled_or_rejected_stores_nothing(cast, document, cause):
    [failure] = read(document).failures
    assert ("nothing is stored" in failure, cause in failure) == (True, True)
    [(_, status, said)] = answers(cast, document)
    assert (status, cause in said) == ("ERRORS", True)
    assert cast.load(document).status_code == 400
    assert cast.analyst.results("as-offers/") == []


def test_a_cancelled_item_is_listed_and_leaves_the_others():
    items = offer("G1", status="ACCEPTED"), offer("G2", status="CANCELED"), element("ASOffer", status="CANCELED")
    [table] = read(bid_set(*items)).tables
    assert (table.rows["resource"].to_list(), len(table.notes)) == (["G1"], 2)
    assert table.notes[0] == "The ASOffer on line 1 was left out: its status is CANCELED."


OBLIGATION = element("ASObligation", span(0, 1), point(0, value1=5), asType="RRS", qse="QALPHA")


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (message(verb="cancel"), "verb is 'cancel'"),
        (element("UnconfirmedTrades", trade("RRSPF", 5)), "not confirmed"),
        (message(element("ASObligations", OBLIGATION), noun="ASObligationsAdvisory"), "advisory"),
        (OBLIGATION.replace("<qse>", "<SASMid>7</SASMid><qse>"), "SASM's obligation"),
    ],
    ids=range(4),
)
def test_what_is_not_in_force_is_skipped_in_a_zip_and_listed(document, cause):
    found = read(zipped(cop=COP_FILE, other=document))
    assert ([table.layout.kind for table in found.tables], cause in found.skipped[0]) == (["cop"], True)


def test_an_as_only_offer_is_told_that_it_was_not_stored(cast):
    curve = element("ASOnlyPriceCurve", span(0, 1), element("CurveData", xvalue=10, y1value=5))
    sent = element("ASOnlyOffer", curve, asType="Reg-Up", bidID="AB1")
    [(mrid, status, said)] = answers(cast, bid_set(sent))
    assert (mrid, status, "nothing was stored" in said) == ("QALPHA.20260813.AOO.Reg-Up.AB1", "ERRORS", True)
    assert read(bid_set(sent)).failures[0].endswith(", but ASOnlyOffer")


def test_an_item_that_the_reply_could_not_answer_refuses_the_message_by_name(cast):
    reply = cast.qse.post("bid-sets/", bid_set(item("G1", "ON"), item("L1", "ONRL").replace("COP>", "Cop>")).encode())
    assert (reply.status_code, "Cop is not taken" in reply.text, cast.qse.results("cops/")) == (400, True, [])


def test_an_mrid_spells_a_name_as_it_is_registered_but_never_another_qses_resource(cast):
    found = answers(cast, bid_set(item("g1", "ON"), item("g2", "ON")))
    assert [mrid for mrid, _, _ in found] == ["QALPHA.20260813.COP.G1", "QALPHA.20260813.COP.g2"]


def test_posted_bid_sets_are_read_into_plain_values_with_no_database():
    [bid] = read_bids("The body", GOOD.encode())
    assert json.loads(json.dumps(asdict(bid)))["rows"][2]["hsl_mw"] == "100"


def test_millions_of_elements_are_refused_before_a_tree_is_built(monkeypatch):
    built, parse = [], etree.fromstring
    monkeypatch.setattr(etree, "fromstring", lambda source, parser: built.append(len(source)) or parse(source, parser))
    [failure] = read(soap(compressed(bid_set("<a/>" * 2_000_001)))).failures
    assert ("limit of 2,000,000 XML elements" in failure, max(built) < 100_000) == (True, True)


def test_hundreds_of_overlapping_months_are_refused_by_name():
    month = "<startTime>2026-08-01T05:00:00Z</startTime><endTime>2026-09-01T05:00:00Z</endTime>"
    blocks = element("ResourceStatus", month, operatingMode="ON") + element("Limits", month, hsl=9, lsl=1) * 760
    [failure] = read(bid_set(element("COP", blocks, resource="G1"))).failures
    assert "more than the limit of 10,000 hours in one item" in failure


@pytest.mark.parametrize(
    ("module", "limit", "most"),
    [
        (documents, "MOST_ELEMENTS", 100),
        (documents, "MOST_DOCUMENTS", 3),
        (documents, "LARGEST_BYTES", 3000),
        (reading, "MOST_ITEMS", 3),
        (reading, "MOST_ROWS", 10),
        (timing, "MOST_FILE_HOURS", 30),
    ],
)
def test_a_limit_counts_all_the_documents_of_a_file_together(monkeypatch, module, limit, most):
    monkeypatch.setattr(module, limit, most)
    assert read(soap(compressed(GOOD))).failures == []
    assert "the limit of" in read(soap(compressed(GOOD) * 4)).failures[0]


@pytest.mark.parametrize("era", ["xsd-pre-rtc", "xsd-rtc"])
def test_every_element_in_ercots_schemas_of_an_item_is_accounted_for(ercot_files, era):
    files = [ercot_files / "ews" / era / f"Ercot{name}Types.xsd" for name in ("Transaction", "Award", "Common")]
    files += (ercot_files / "ews" / era).glob("ErcotInformation*Types.xsd")
    types = {each.get("name"): each for file in files for each in etree.parse(file).iterfind(f"{SCHEMA}complexType")}

    def declared(node):
        for child in node.iterchildren("*"):
            if child.tag == f"{SCHEMA}element":
                yield child
                continue
            if child.get("base") in types:
                yield from declared(types[child.get("base")])
            yield from declared(child)

    def unaccounted(node, shape):
        for child in declared(node):
            name = child.get("name")
            if name in shape.parts:
                yield from unaccounted(types.get(child.get("type"), child), shape.parts[name])
            elif name not in (*shape.values, *shape.unused):
                yield name

    found = {name for tag, shape in shapes.SHAPES.items() if tag in types for name in unaccounted(types[tag], shape)}
    assert len(shapes.SHAPES.keys() & types.keys()) >= 10
    # ECRS is a price in an off-line block of an award, but not of an offer.
    assert found == {"value2", "value3", "selfSchedMW", "nspnm_value", "ecrsm_value", "ECRS"}


def test_an_export_says_that_it_does_not_give_the_products_back(cast):
    stored(cast.qse, "cops", cop(rrs_pfr_mw=10, rrs_ffr_mw=30))
    export = cast.qse.get("cops/export/", day="2026-08-12", file_type="xml").text
    opening, _, body = export.partition("<BidSet")
    assert ("not for sending to ERCOT" in opening, "whichever products were submitted" in opening) == (True, True)
    assert "<rrsPF>40</rrsPF>" in body
