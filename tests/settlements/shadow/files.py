"""Simulated tables under the headers of ERCOT's files."""

import io
import zipfile

DAM_HEADER = (
    "Delivery Date,Hour Ending,QSE,DME,Resource Name,Resource Type,HSL,LSL,Resource Status,Awarded Quantity,"
    "Settlement Point Name,Energy Settlement Point Price,RegUp Awarded,RegUp MCPC,RegDown Awarded,RegDown MCPC,"
    "RRSPFR Awarded,RRSFFR Awarded,RRSUFR Awarded,RRS MCPC,ECRSSD Awarded,ECRS MCPC,NonSpin Awarded,NonSpin MCPC"
)
SCED_HEADER = (
    "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,Resource Type,HSL,HDL,LSL,LDL,Telemetered Resource Status,"
    "Base Point,Telemetered Net Output,Ramp Rate Up,Ramp Rate Down,State of Charge,AS Awards NSPIN,AS Awards RRSFFR,"
    "AS Awards RRSPFR,AS Awards RRSUFR,AS Awards ECRS,AS Awards REGUP,AS Awards REGDN"
)
SPP_HEADER = (
    "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,SettlementPointPrice,DSTFlag"
)
MCPC_HEADER = "DeliveryDate,DeliveryHour,DeliveryInterval,RepeatedHourFlag,ASType,MCPC"
RUN_MCPC_HEADER = "SCEDTimestamp,RepeatedHourFlag,ASType,MCPC"
LMP_HEADER = "SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP"
ADDER_HEADER = "SCEDTimestamp,RepeatedHourFlag,SystemLambda,RTRDPA,RTRDPARUS,RTRDPARDS,RTRDPARRS,RTRDPAECRS,RTRDPANSS"

ORDINARY = "08/12/2026", [(hour, "N") for hour in range(1, 25)]
SPRING = "03/08/2026", [(hour, "N") for hour in range(1, 25) if hour != 3]
AUTUMN = "11/01/2026", sorted([*ORDINARY[1], (2, "Y")])


def table(header, rows):
    return "\n".join([header, *rows, ""])


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def published(day=ORDINARY, batteries=("SIM_ESR1", "SIM_ESR10")):
    """By file name. In each hour a battery sells 35 MW of ECRS at $4.20, holds 37 at $2, and gives 4 MW at $25."""
    date, hours = day
    qses = {name: "QSIM" if name == batteries[0] else "QOTHER" for name in batteries}
    dam = [
        f"{date},{hour},{qse},D,{name},ESR,50,-50,ON,0,SIM_RN,20,0,1,0,1,0,0,0,1,35,4.2,0,1"
        for hour, _ in hours
        for name, qse in qses.items()
    ]
    sced = [
        f"{date} {hour - 1:02}:{minute:02}:00,{flag},{qse},{name},ESR,50,50,-50,-50,ON,4,4,10,10,60,,,,,37,,"
        for hour, flag in hours
        for minute in range(0, 60, 5)
        for name, qse in qses.items()
    ]
    quarters = [(f"{date},{hour},{number}", flag) for hour, flag in hours for number in range(1, 5)]
    prices = {
        f"{place}.zip": zipped({"spp.csv": table(SPP_HEADER, [f"{when},SIM_RN,RN,25,{flag}"])})
        for place, (when, flag) in enumerate(quarters)
    }
    return {
        "dam.zip": zipped({"esr.csv": table(DAM_HEADER, dam), "bids.csv": "Bid ID,Sink\n1,A\n"}),
        "sced.csv": table(SCED_HEADER, sced),
        "spp.zip": zipped(prices),
        "mcpc.csv": table(MCPC_HEADER, [f"{when},{flag},ECRS,2" for when, flag in quarters]),
    }
