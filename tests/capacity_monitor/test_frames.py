from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from capacity_monitor.rules import frames, samples
from capacity_monitor.rules.fleet import POINTS, POSITION, Fleet
from capacity_monitor.rules.messages import TelemetryRow
from tests.capacity_monitor.fleets import fleet_of
from tests.cast import GENERATOR

values = st.one_of(st.just(np.nan), st.integers(-(10**9), 10**9).map(lambda thousandths: thousandths / 1000))
fleets = st.builds(
    lambda ms, power, hsl: Fleet.of(ids=[3, 7, 2**31 - 1], measured_ms=ms, power_mw=power, hsl_mw=hsl),
    st.lists(st.integers(0, 2**45), min_size=3, max_size=3),
    st.lists(values, min_size=3, max_size=3),
    st.lists(values, min_size=3, max_size=3),
)


@given(fleets, fleets)
def test_a_frame_and_a_delta_both_give_back_exactly_what_was_stored(before, fleet):
    packed = frames.pack(fleet)
    for previous in (None, frames.Packed(frames.padded(frames.pack(before).matrix, len(packed.matrix)), {})):
        stored = frames.encode(packed, previous=previous)
        back = frames.unpack(frames.decode(stored, previous=previous))
        np.testing.assert_array_equal([back.ids, back.measured_ms], [fleet.ids, fleet.measured_ms])
        for point in POINTS:
            np.testing.assert_array_equal(back[point], fleet[point])


def test_a_frame_stored_in_format_1_still_opens():
    stored = bytes.fromhex(
        "01003800010000004a55509c28b52ffd20fd250300c404073fc0b800d08020006000e800280003d30b00071aa100ea000300"
        "230000e1000607007700800000008000800080007b2237223a7b22636f6e66696775726174696f6e223a22327831227d7d0e"
        "1000329e58906160c6ab653cb1204391f1c4820c5a"
    )
    fleet = frames.unpack(frames.decode(stored))
    assert (fleet.ids.tolist(), fleet.measured_ms.tolist()) == ([7], [1_786_570_200_000])
    assert fleet.has_status("ONREG").tolist() == fleet.is_kind("storage").tolist() == [True]
    assert [fleet[point][0] for point in ("power_mw", "hsl_mw", "rrs_schedule_mw", "relay_armed")] == [400, 500, 60, 1]
    assert fleet["maximum_soc_mwh"][0] == 9
    assert fleet.extras.tolist() == [{"configuration": "2x1"}]


def two_scans():
    first = Fleet.of(ids=[3, 7], measured_ms=1_786_570_200_000, power_mw=[400, 20.5], hsl_mw=[500, np.nan])
    second = first.replacing({"power_mw": np.array([399.9, 20.5])})
    return frames.pack(first), frames.pack(replace(second, measured_ms=first.measured_ms + np.array([4000, 0])))


def test_a_delta_and_samples_that_release_1_0_0_stored_still_open():
    first, second = two_scans()
    delta = bytes.fromhex(
        "01010e0002000000690a9f0b28b52ffd2072fd0000a000000000a0009c000f00ff00ff00ff0000007b7d05100036b6b1c703f68a"
    )
    np.testing.assert_array_equal(frames.decode(delta, previous=first).matrix, second.matrix)
    block = bytes.fromhex(
        "01120028b52ffd20d86d020064030300043f0000c0a06000809cf82000e000030000d30ff0001aff35a1005e00e100ff0006fffa"
        "0700f8007700ff80000000ffff00007f0900c00399a5e88a02b0013101d880d8806b628004"
    )
    sent = [samples.cut(first)[:, 0], samples.cut(second)[:, 0], samples.cut(first)[:, 1]]
    np.testing.assert_array_equal(samples.decode(block), np.column_stack(sent))


cells = st.one_of(st.sampled_from([frames.UNKNOWN, 0, 100, -300, 2**31 - 1]), st.integers(-(2**31), 2**31 - 1))


@given(st.data(), st.integers(4, 20), st.integers(0, 12))
def test_a_delta_is_exact_whichever_cells_change(data, height, count):
    before, after = (frames.Packed(data.draw(arrays(np.int32, (height, count), elements=cells)), {}) for _ in "ab")
    back = frames.decode(frames.encode(after, previous=before), previous=before)
    np.testing.assert_array_equal(back.matrix, after.matrix)


@given(st.data(), st.integers(0, 12))
def test_samples_are_exact_whatever_their_values(data, count):
    matrix = data.draw(arrays(np.int32, (frames.LEADING_ROWS + len(samples.POINTS), count), elements=cells))
    matrix[0] = range(count)
    np.testing.assert_array_equal(samples.decode(samples.encode(matrix)), matrix)


def test_a_delta_costs_what_changed_and_not_the_size_of_the_fleet():
    ids = np.arange(2000)
    before = Fleet.of(ids=ids, qse_id=np.random.default_rng(1).integers(0, 100, 2000), power_mw=ids)
    after = before.replacing({"power_mw": before["power_mw"] + (before["qse_id"] == 7)})
    assert len(frames.encode(frames.pack(after), previous=frames.pack(before))) < 80


def test_points_added_after_a_frame_was_stored_are_unknown_in_it():
    packed = frames.pack(fleet_of({**GENERATOR, "relay_armed": True}))
    stored = frames.encode(frames.Packed(packed.matrix[:-1].copy(), {}))
    older = frames.unpack(frames.merge([frames.decode(stored)]))
    assert np.isnan(older[POINTS[-1]][0])
    assert older["hsl_mw"][0] == 500


def test_damage_and_newer_formats_are_refused_and_never_misread():
    first, second = (frames.pack(fleet_of({**GENERATOR, "power_mw": mw})) for mw in (1, 2))
    stored = frames.encode(first)
    for bad in (stored[:-3], b"\x03" + stored[1:], frames.encode(second, previous=first)):
        with pytest.raises(frames.DamagedFrame):
            frames.decode(bad)
    with pytest.raises(frames.DamagedFrame):
        frames.decode(frames.encode(second, previous=first), previous=second)
    with pytest.raises(frames.DamagedFrame):
        samples.decode(b"\x03" + samples.encode(samples.cut(first))[1:])


def test_merging_keeps_the_newest_row_and_lets_arrival_break_ties():
    def sent(resource_id, measured_ms, power_mw):
        return frames.pack(fleet_of({**GENERATOR, "id": resource_id, "measured_ms": measured_ms, "power_mw": power_mw}))

    arrivals = [sent(2, 10, 1), sent(1, 10, 2), sent(2, 9, 3), sent(1, 10, 4), sent(3, 0, 5), sent(3, 1, 6)]
    merged = frames.unpack(frames.merge(arrivals))
    assert (merged.ids.tolist(), merged["power_mw"].tolist()) == ([1, 2, 3], [4, 1, 6])


def test_every_field_of_the_message_has_somewhere_to_be_stored():
    others = {"resource", "measured_at", "configuration", "switches_closed", "agreed_points"}
    assert set(TelemetryRow.__struct_fields__) - others == set(POINTS[POSITION["status"] :])
