"""The stored form of the small documents that every snapshot repeats. docs/architecture.md describes the format."""

from typing import Any

import msgspec
import zstandard

FORMAT_VERSION = 1

# Names are most of such a document, so zstd is given them beforehand. Stored documents point into this text:
# never edit it. A name that is not here is stored all the same, and other text needs another version.
_FIGURES = """
    generation wind condensers relay_loads controllable_loads_with_services controllable_loads_without_services
    fast_frequency_response storage rrs_capability_generation_mw rrs_capability_load_mw
    rrs_capability_controllable_load_mw rrs_award_generation_mw rrs_award_load_mw rrs_award_controllable_load_mw
    ffr_capability_other_mw ffr_capability_storage_mw ffr_award_mw ecrs_capability_generation_mw
    ecrs_capability_load_mw ecrs_capability_controllable_load_mw ecrs_capability_quick_start_mw
    ecrs_capability_storage_mw ecrs_award_generation_mw ecrs_award_load_mw ecrs_award_controllable_load_mw
    ecrs_award_quick_start_mw ecrs_award_storage_mw non_spin_capability_on_line_mw
    non_spin_capability_output_schedule_mw non_spin_capability_load_mw non_spin_capability_off_line_mw
    non_spin_capability_quick_start_mw non_spin_capability_storage_mw non_spin_award_on_line_mw
    non_spin_award_output_schedule_mw non_spin_award_load_mw non_spin_award_off_line_mw
    non_spin_award_quick_start_mw non_spin_award_storage_mw reg_up_capability_mw reg_up_award_mw
    reg_down_capability_mw reg_down_award_mw increase_with_offer_curve_mw decrease_with_offer_curve_mw
    increase_without_offer_curve_mw decrease_without_offer_curve_mw increase_storage_with_offer_curve_mw
    decrease_storage_with_offer_curve_mw increase_storage_without_offer_curve_mw
    decrease_storage_without_offer_curve_mw increase_in_five_minutes_mw decrease_in_five_minutes_mw
    decrease_controllable_load_mw increase_controllable_load_mw emergency_only_mw on_outage_mw unavailable_load_mw
    generation condensers relay_loads controllable_loads_with_services controllable_loads_without_services
    rrs_capacity_generation_mw rrs_capacity_load_mw rrs_capacity_controllable_load_mw
    rrs_responsibility_generation_mw rrs_responsibility_load_mw rrs_responsibility_controllable_load_mw
    rrs_deployed_mw non_spin_available_load_mw non_spin_available_off_line_mw non_spin_available_output_schedule_mw
    non_spin_available_on_line_mw non_spin_responsibility_output_schedule_mw non_spin_responsibility_load_mw
    non_spin_responsibility_off_line_mw non_spin_responsibility_quick_start_mw non_spin_responsibility_on_line_mw
    reg_up_responsibility_mw reg_down_responsibility_mw increase_with_offer_curve_mw decrease_with_offer_curve_mw
    increase_without_offer_curve_mw decrease_without_offer_curve_mw decrease_controllable_load_mw
    increase_controllable_load_mw reg_up_deployed_mw reg_up_undeployed_mw reg_down_deployed_mw
    reg_down_undeployed_mw
"""
_PHRASES = (
    '{"measured_ms":1790000000000,"points":{"load_mw":0.0,"load_ramp_5min_mw":0.0,"frequency_hz":59.99,'
    '"reg_up_deployed_mw":0.0,"reg_down_deployed_mw":0.0},"recent_loads":[],"minute_sum_hz":0.0,"minute_count":0,'
    '"low_minutes_hz":[]}{"prc_terms":{"generation":0.0},"headroom_mw":0.0,"tiles":{"rrs_capacity_generation_mw":0.0},'
    '"system":{"measured_at":"2027-01-01T00:00:00.000000Z","load_mw":0.0,"load_ramp_5min_mw":0.0,'
    '"load_ramp_is_estimated":false,"frequency_hz":60.0,"low_minutes_hz":[]},"resource_count":0,"suspect_count":0,'
    '"stale":{"resource_count":0,"hsl_mw":0.0,"prc_mw":0.0}}'
)
_TEXT = "".join(f'"{name}":0.0,' for name in _FIGURES.split()) + _PHRASES
_DICTIONARY = zstandard.ZstdCompressionDict(_TEXT.encode(), zstandard.DICT_TYPE_RAWCONTENT)
_DICTIONARY.precompute_compress(level=6)


def encode(document: dict[str, Any]) -> bytes:
    text = msgspec.json.encode(document, enc_hook=float)  # the hook is for numpy's floats
    compressor = zstandard.ZstdCompressor(dict_data=_DICTIONARY, write_checksum=True)
    return bytes([FORMAT_VERSION]) + compressor.compress(text)


def decode(content: bytes) -> dict[str, Any]:
    if content[0] != FORMAT_VERSION:
        raise ValueError(f"document format {content[0]} is newer than this release, which reads {FORMAT_VERSION}")
    text = zstandard.ZstdDecompressor(_DICTIONARY).decompress(content[1:])
    return msgspec.json.decode(text, type=dict[str, Any])
