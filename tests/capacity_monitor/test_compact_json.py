import json
import zlib

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from capacity_monitor.models import FleetState, Snapshot
from capacity_monitor.operations.snapshots import refresh
from capacity_monitor.rules import compact_json
from tests.cast import GENERATOR

scalars = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(allow_nan=False, allow_infinity=False), st.text()
)
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=10)


@given(st.dictionaries(st.text(), values, max_size=5))
def test_any_document_reads_back_exactly(document):
    assert json.dumps(compact_json.decode(compact_json.encode(document))) == json.dumps(document)


def test_a_document_stored_in_format_1_still_opens():
    stored = bytes.fromhex("0128b52ffd2458fd000080343334352e3235387d6e756c6c7d327d0400129b157e8f30b5dd81850b08e787829f")
    document = {"prc_terms": {"generation": 4345.258}, "tiles": {"rrs_deployed_mw": None}, "suspect_count": 2}
    assert compact_json.decode(stored) == document
    assert zlib.crc32(compact_json._DICTIONARY.as_bytes()) == 1068073687, "stored documents point into this text"


def test_a_newer_format_is_refused():
    with pytest.raises(ValueError, match="format 2 is newer"):
        compact_json.decode(b"\x02" + compact_json.encode({})[1:])


def test_history_goes_on_from_documents_stored_as_plain_json(cast, clock):
    cast.send_telemetry([GENERATOR], system={"load_mw": 68000, "load_ramp_5min_mw": 150})
    before, snapshot, state = cast.monitor(), Snapshot.objects.get(), FleetState.objects.get()
    assert len(snapshot.compact_totals) < len(json.dumps(snapshot.totals)) / 5
    Snapshot.objects.update(plain_totals=snapshot.totals, compact_totals=None)
    FleetState.objects.update(plain_system=state.system, compact_system=None)
    assert cast.monitor() == before

    clock.shift(4)
    cast.feed.post("telemetry/", {"measured_at": timezone.now().isoformat(), "resources": [GENERATOR]})
    assert refresh(now=timezone.now()).totals["system"] == before["system"]
