from ercot_ops.core.tables.layout import REPEATED_HOUR, Column, Layout

_PRC = Column("prc_mw", ("PRC", "PRC MW"), minimum=0)

PRC_SERIES = Layout(
    kind="prc_series",
    title="A recorded PRC series",
    columns=(
        Column(
            "measured_at", ("Time", "Timestamp", "SCED Time Stamp", "Slot", "Measured At"), "instant", required=True
        ),
        REPEATED_HOUR,
        _PRC,
    ),
    key=("measured_at",),
    marks=((_PRC,),),
    # The rest of ERCOT's report of reserves and price adders (NP6-323-CD), whose determinants all begin with RT.
    unused=r"rt(?!d?timestamp)\w+|batchid|systemlambda|interval(start|end)",
)
