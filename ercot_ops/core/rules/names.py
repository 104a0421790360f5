"""The market's fixed vocabulary. Stored frames hold positions in these enums: add only at the end."""

import re
from collections.abc import Sequence
from enum import StrEnum

# Codes and Resource names appear in URLs and instructions, so they keep to a plain alphabet.
IDENTIFIER_PATTERN = r"[A-Za-z0-9_][A-Za-z0-9_.\-]{0,63}"
IDENTIFIER = re.compile(rf"\A{IDENTIFIER_PATTERN}\Z")
IDENTIFIER_HINT = "up to 64 letters, digits, underscores, dots or hyphens"


def some_of(names: Sequence[str], most: int = 5) -> str:
    """A list for a message, cut short if it is long."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


class Kind(StrEnum):
    GENERATION = "generation"
    LOAD = "load"
    CONTROLLABLE_LOAD = "controllable_load"
    STORAGE = "storage"

    @property
    def label(self) -> str:
        return self.replace("_", " ").capitalize()

    @property
    def is_load(self) -> bool:
        return self in (Kind.LOAD, Kind.CONTROLLABLE_LOAD)


class Service(StrEnum):
    REG_UP = "reg_up"
    REG_DOWN = "reg_down"
    RRS = "rrs"
    NON_SPIN = "non_spin"
    ECRS = "ecrs"

    @property
    def label(self) -> str:
        return self.upper() if self in (Service.RRS, Service.ECRS) else self.replace("_", "-").title()


class Status(StrEnum):
    """Resource Statuses of Protocols 3.9.1. NA is what ERCOT's files show when none was telemetered."""

    NA = "NA"
    ON = "ON"
    ONREG = "ONREG"
    ONOS = "ONOS"
    ONOSREG = "ONOSREG"
    ONDSR = "ONDSR"
    ONDSRREG = "ONDSRREG"
    ONRUC = "ONRUC"
    ONOPTOUT = "ONOPTOUT"
    ONRR = "ONRR"
    ONECRS = "ONECRS"
    ONEMR = "ONEMR"
    ONTEST = "ONTEST"
    ONHOLD = "ONHOLD"
    STARTUP = "STARTUP"
    SHUTDOWN = "SHUTDOWN"
    FRRSUP = "FRRSUP"
    FRRSDN = "FRRSDN"
    ONFFRRRS = "ONFFRRRS"
    OFF = "OFF"
    OFFNS = "OFFNS"
    OFFQS = "OFFQS"
    OUT = "OUT"
    EMR = "EMR"
    EMRSWGR = "EMRSWGR"
    ONRGL = "ONRGL"
    ONCLR = "ONCLR"
    ONRL = "ONRL"
    ONECL = "ONECL"
    ONFFRRRSL = "ONFFRRRSL"
    OUTL = "OUTL"
    ONL = "ONL"
    ONSC = "ONSC"
