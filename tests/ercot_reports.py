"""ERCOT's reports in each of their three spellings, with invented names and figures."""

import csv
import io
import json
from typing import NamedTuple

HOUR = "2026-08-12 16:00:00-05:00,2026-08-12 17:00:00-05:00"
RUN = "2026-08-12 16:15:00-05:00,2026-08-12 16:20:00-05:00,2026-08-12 16:15:19-05:00"
QUARTER = "2026-08-12 16:15:00-05:00,2026-08-12 16:30:00-05:00"


class Report(NamedTuple):
    kind: str
    ercot: str
    api: str | None
    gridstatus: str | None


def as_reply(table, **more):
    """As the Public API sends it, with numbers, flags and blanks typed."""

    def typed(cell):
        try:
            return json.loads(cell or "null")
        except ValueError:
            return cell

    header, *rows = csv.reader(io.StringIO(table))
    fields = [{"name": name, "label": name.title()} for name in header]
    return json.dumps({**more, "fields": fields, "data": [list(map(typed, row)) for row in rows]})


REPORTS = {
    "COP snapshot": Report(
        "cop",
        "Delivery Date,QSE Name,Resource Name,Hour Ending,Status,High Sustained Limit,Low Sustained Limit,"
        "High Emergency Limit,Low Emergency Limit,Reg Up,Reg Down,RRSPFR,RRSFFR,RRSUFR,NSPIN,ECRS,Minimum SOC,"
        "Maximum SOC,Hour Beginning Planned SOC\n"
        "08/12/2026,QALPHA,BAT,17:00,ON,50,-50,51,-51,1,2,3,4,0,5,6,10,90,40.5\n",
        "deliveryDate,qseName,resourceName,hourEnding,status,highSustainedLimit,lowSustainedLimit,highEmergencyLimit,"
        "lowEmergencyLimit,REGUP,REGDN,RRSPFR,RRSFFR,RRSUFR,NSPIN,ECRS,minSOC,maxSOC,hourBeginningPlannedSOC\n"
        "2026-08-12,QALPHA,BAT,17:00,ON,50,-50,51,-51,1,2,3,4,0,5,6,10,90,40.5\n",
        ",Interval Start,Interval End,Resource Name,QSE,Status,High Sustained Limit,Low Sustained Limit,"
        "High Emergency Limit,Low Emergency Limit,Reg Up,Reg Down,RRS,RRSPFR,RRSFFR,RRSUFR,NSPIN,ECRS,Minimum SOC,"
        "Maximum SOC,Hour Beginning Planned SOC\n"
        f"0,{HOUR},BAT,QALPHA,ON,50,-50,51,-51,1,2,,3,4,0,5,6,10,90,40.5\n",
    ),
    "DAM MCPCs": Report(
        "as_prices",
        "DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag\n08/12/2026,17:00,RRS,1.30,N\n",
        "deliveryDate,hourEnding,ancillaryType,MCPC,DSTFlag\n2026-08-12,17:00,RRS,1.3,false\n",
        f"Unnamed: 0,Interval Start,Interval End,AS Type,MCPC\n0,{HOUR},RRS,1.3\n",
    ),
    "a year of DAM MCPCs": Report(
        "as_prices",
        "Delivery Date,Hour Ending,Repeated Hour Flag,REGDN,REGUP ,RRS,NSPIN,ECRS\n08/12/2026,17:00,N,1,2,3,4,\n",
        None,
        "Time,Interval Start,Interval End,Market,Non-Spinning Reserves,Regulation Down,Regulation Up,"
        f"Responsive Reserves,ERCOT Contingency Reserve Service\n2026-08-12 16:00:00-05:00,{HOUR},DAM,4,1,2,3,\n",
    ),
    "real-time MCPCs": Report(
        "real_time_as_prices",
        "DeliveryDate,DeliveryHour,DeliveryInterval,RepeatedHourFlag,ASType,MCPC\n08/12/2026,17,2,N,ECRS,0.25\n",
        "deliveryDate,deliveryHour,deliveryInt,repeatHourFlag,ASType,MCPC\n2026-08-12,17,2,false,ECRS,0.25\n",
        f"Interval Start,Interval End,AS Type,MCPC\n{QUARTER},ECRS,0.25\n",
    ),
    "real-time Settlement Point Prices": Report(
        "settlement_point_prices",
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,SettlementPointPrice,"
        "DSTFlag\n08/12/2026,17,2,LZ_WEST,LZ,22.42,N\n08/12/2026,17,2,LZ_WEST,LZEW,22.50,N\n",
        "deliveryDate,deliveryHour,deliveryInterval,settlementPoint,settlementPointType,settlementPointPrice,DSTFlag\n"
        "2026-08-12,17,2,LZ_WEST,LZ,22.42,false\n2026-08-12,17,2,LZ_WEST,LZEW,22.5,false\n",
        "Time,Interval Start,Interval End,Location,Location Type,Market,SPP\n"
        f"2026-08-12 16:15:00-05:00,{QUARTER},LZ_WEST,Load Zone,REAL_TIME_15_MIN,22.42\n"
        f"2026-08-12 16:15:00-05:00,{QUARTER},LZ_WEST_EW,Load Zone Energy Weighted,REAL_TIME_15_MIN,22.5\n",
    ),
    "corrected DAM MCPCs": Report(
        "as_prices",
        "DeliveryDate,DeliveryHour,ASType,MCPCOriginal,MCPCCorrected,PriceCorrectionTime,DSTFlag\n"
        "08/12/2026,17,RRS,1.25,1.21,08/14/2026 10:00:00,N\n08/12/2026,17,RRS,1.30,1.25,08/13/2026 10:00:00,N\n",
        "deliveryDate,deliveryHour,ASType,MCPCOriginal,MCPCCorrected,priceCorrectionTime,DSTFlag\n"
        "2026-08-12,17,RRS,1.25,1.21,2026-08-14T10:00:00,false\n",
        "Price Correction Time,Interval Start,Interval End,AS Type,MCPC Original,MCPC Corrected\n"
        f"2026-08-14 10:00:00-05:00,{HOUR},RRS,1.25,1.21\n",
    ),
    "corrected real-time MCPCs": Report(
        "real_time_as_prices",
        "DeliveryDate,DeliveryHour,DeliveryInterval,ASType,MCPCOriginal,MCPCCorrected,PriceCorrectionTime,DSTFlag\n"
        "08/12/2026,17,2,ECRS,0.25,0.75,08/14/2026 10:00:00,N\n",
        "deliveryDate,deliveryHour,deliveryInterval,ASType,MCPCOriginal,MCPCCorrected,priceCorrectionTime,"
        "repeatHourFlag\n2026-08-12,17,2,ECRS,0.25,0.75,2026-08-14T10:00:00,false\n",
        "Price Correction Time,Interval Start,Interval End,AS Type,MCPC Original,MCPC Corrected\n"
        f"2026-08-14 10:00:00-05:00,{QUARTER},ECRS,0.25,0.75\n",
    ),
    "corrected real-time Settlement Point Prices": Report(
        "settlement_point_prices",
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,SPPOriginal,SPPCorrected,"
        "PriceCorrectionTime,DSTFlag\n08/12/2026,17,2,LZ_WEST,LZ,22.42,23.00,08/14/2026 10:00:00,N\n",
        "deliveryDate,deliveryHour,deliveryInterval,settlementPointName,settlementPointType,SPPOriginal,SPPCorrected,"
        "priceCorrectionTime,DSTFlag\n2026-08-12,17,2,LZ_WEST,LZ,22.42,23,2026-08-14T10:00:00,false\n",
        "Price Correction Time,Interval Start,Interval End,Location,Location Type,SPP Original,SPP Corrected\n"
        f"2026-08-14 10:00:00-05:00,{QUARTER},LZ_WEST,Load Zone,22.42,23.0\n",
    ),
    "day-ahead Settlement Point Prices": Report(
        "dam_settlement_point_prices",
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n08/12/2026,17:00,LZ_WEST, 28.4,N\n",
        "deliveryDate,hourEnding,settlementPoint,settlementPointPrice,DSTFlag\n2026-08-12,17:00,LZ_WEST,28.4,false\n",
        "Time,Interval Start,Interval End,Location,Location Type,Market,SPP\n"
        f"2026-08-12 16:00:00-05:00,{HOUR},LZ_WEST,Load Zone,DAY_AHEAD_HOURLY,28.4\n",
    ),
    "corrected day-ahead Settlement Point Prices": Report(
        "dam_settlement_point_prices",
        "DeliveryDate,DeliveryHour,SettlementPoint,SPPOriginal,SPPCorrected,PriceCorrectionTime,DSTFlag\n"
        "08/12/2026,17,LZ_WEST,28.40,29.15,08/14/2026 10:00:00,N\n",
        "deliveryDate,deliveryHour,settlementPoint,SPPOriginal,SPPCorrected,priceCorrectionTime,DSTFlag\n"
        "2026-08-12,17,LZ_WEST,28.4,29.15,2026-08-14T10:00:00,false\n",
        "Price Correction Time,Interval Start,Interval End,Location,Location Type,SPP Original,SPP Corrected\n"
        f"2026-08-14 10:00:00-05:00,{HOUR},LZ_WEST,Load Zone,28.4,29.15\n",
    ),
    "MCPCs by SCED run": Report(
        "sced_as_prices",
        "SCEDTimestamp,RepeatedHourFlag,ASType,CappedMCPC,UncappedMCPC\n08/12/2026 16:15:19,N,ECRS,5000,5120.50\n",
        "SCEDTimestamp,repeatedHourFlag,ASType,MCPC\n2026-08-12T16:15:19,false,ECRS,5000\n",
        f"Interval Start,Interval End,SCED Timestamp,AS Type,MCPC\n{RUN},ECRS,5000.0\n",
    ),
    "corrected MCPCs by SCED run": Report(
        "sced_as_prices",
        "SCEDTimestamp,ASType,MCPCOriginal,MCPCCorrected,PriceCorrectionTime,DSTFlag\n"
        "08/12/2026 16:15:19,ECRS,5000,4100,08/14/2026 10:00:00,N\n",
        None,
        "Price Correction Time,Interval Start,Interval End,SCED Timestamp,AS Type,MCPC Original,MCPC Corrected\n"
        f"2026-08-14 10:00:00-05:00,{RUN},ECRS,5000.0,4100.0\n",
    ),
    "LMPs by SCED run": Report(
        "sced_lmps",
        "SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP\n08/12/2026 16:15:19,N,LZ_WEST,21.90\n",
        "SCEDTimestamp,repeatHourFlag,settlementPoint,LMP\n2026-08-12T16:15:19,false,LZ_WEST,21.9\n",
        "Interval Start,Interval End,SCED Timestamp,Market,Location,Location Type,LMP\n"
        f"{RUN},REAL_TIME_SCED,LZ_WEST,Load Zone,21.9\n",
    ),
    "price adders by SCED run": Report(
        "sced_price_adders",
        "SCEDTimestamp,RepeatedHourFlag,SystemLambda,RTRDPA,RTRDPARUS,RTRDPARDS,RTRDPARRS,RTRDPAECRS,RTRDPANSS,RTRRUC,"
        "RTOLHSL\n08/12/2026 16:15:19,N,21.5,0.1234,1,2,3,4,5,0,81000\n",
        "SCEDTimestamp,repeatHourFlag,systemLambda,RTRDPA,RTRDPARUS,RTRDPARDS,RTRDPARRS,RTRDPAECRS,RTRDPANSS\n"
        "2026-08-12T16:15:19,false,21.5,0.1234,1,2,3,4,5\n",
        None,
    ),
    "the plan": Report(
        "as_plan",
        "DeliveryDate,HourEnding,AncillaryType,Quantity,DSTFlag\n"
        "08/12/2026,17:00,RRS,2800,N\n08/12/2026,17:00,Not Applicable,0,N\n",
        "postedDatetime,deliveryDate,hourEnding,ancillaryType,quantity,DSTFlag\n"
        "2026-08-11T05:00:00,2026-08-12,17:00,RRS,2800,false\n2026-08-10T05:00:00,2026-08-12,17:00,RRS,2700,false\n",
        "Interval Start,Interval End,Publish Time,NSPIN,REGDN,REGUP,RRS,ECRS\n"
        f"{HOUR},2026-08-11 05:00:00-05:00,,,,2800,\n",
    ),
    "obligations": Report(
        "qse_obligations",
        "Delivery Date,Hour Ending,QSE Name,Reg Up Obligation Advisory,Reg Up Obligation Final,RRS Obligation Final\n"
        "08/12/2026,17:00,QALPHA,.5,.6,7\n",
        "deliveryDate,hourEnding,qseName,REGUPOblAdvisory,REGUPOblFinal,RRSOblFinal\n2026-08-12,17:00,QALPHA,0.5,0.6,7\n",
        None,
    ),
    "cleared totals": Report(
        "as_totals",
        "Delivery Date,Hour Ending,Total Cleared AS - RRSPFR\n08/12/2026,17,1200.5\n",
        "deliveryDate,hourEnding,totalClearedASRRSPFR\n2026-08-12,17,1200.5\n",
        f'Interval Start,Interval End,AS Type,Cleared,Self Arranged,Offer Curve\n{HOUR},RRSPFR,1200.5,,"[[1, 2]]"\n',
    ),
    "self-arranged in the DAM": Report(
        "self_arranged",
        "Delivery Date,Hour Ending,QSE,Total Self-Arranged AS RegUp,Total Self-Arranged AS NonSpin,"
        "Total Self-Arranged AS RRS for Gen,Total Self-Arranged AS RRS for CLR,Total Self-Arranged AS RRS for NCLR\n"
        "08/12/2026,17,QALPHA,20.1,7,60,1,10\n",
        "deliveryDate,hourEnding,qseName,totalSelfArrangedASREGUP,totalSelfArrangedASNSPIN,totalSelfArrangedASNSPNM,"
        "totalSelfArrangedASRRSPFR,totalSelfArrangedASRRSUFR\n2026-08-12,17,QALPHA,20.1,5,2,61,10\n",
        None,
    ),
    "self-arranged in SCED": Report(
        "sced_self_arranged",
        "SCED Time Stamp,Repeated Hour Flag,QSE,REGUP,REGDN,NSPIN,RRSGN,RRSLD,RRSNC\n"
        "03/02/2014 02 :15 :09,N,QALPHA,9,8,6,12,3,45\n",
        "SCEDTimestamp,repeatHourFlag,qseName,REGUP,REGDN,NSPIN,RRSGN,RRSLD,RRSNC\n"
        "2014-03-02T02:15:09,false,QALPHA,9,8,6,12,3,45\n",
        None,
    ),
    "DAM load data": Report(
        "resource_awards",
        "Delivery Date,Hour Ending,Load Resource Name,Max Power Consumption for Load Resource,"
        "Low Power Consumption for Load Resource,RegUp Awarded,RegUp MCPC,RRSUFR Awarded,RRS MCPC\n"
        "08/12/2026,17,MILL_LD1,24,0,0,.38,2.6,1.30\n",
        "deliveryDate,hourEnding,loadResourceName,maxPowerConsumption,lowPowerConsumption,REGUPAwarded,REGUPMCPC,"
        "RRSUFRAwarded,RRSMCPC\n2026-08-12,17,MILL_LD1,24,0,0,0.38,2.6,1.3\n",
        "Time,Interval Start,Interval End,Resource Name,Max Power Consumption for Load Resource,"
        "Low Power Consumption for Load Resource,RegUp Awarded,RegUp MCPC,RRSUFR Awarded,RRS MCPC\n"
        f"2026-08-12 16:00:00-05:00,{HOUR},MILL_LD1,24,0,0,0.38,2.6,1.3\n",
    ),
    "DAM storage data": Report(
        "resource_awards",
        "Delivery Date,Hour Ending,QSE,DME,Resource Name,Resource Type,QSE submitted Curve-MW1,Start Up Hot,HSL,LSL,"
        "NonSpin Awarded,NonSpin MCPC\n08/12/2026,17,QALPHA,YA,MESA_ESR1,ESR,5,,9,-9,2.9,2\n",
        "deliveryDate,hourEnding,qseName,dmeName,resourceName,resourceType,qseSubmittedCurveMW1,startUpHot,HSL,LSL,"
        "NSPINAwarded,NSPINMCPC\n2026-08-12,17,QALPHA,YA,MESA_ESR1,ESR,5,,9,-9,2.9,2\n",
        "Interval Start,Interval End,QSE,DME,Resource Name,Resource Type,HSL,LSL,NonSpin Awarded,NonSpin MCPC,"
        f'QSE submitted Curve\n{HOUR},QALPHA,YA,MESA_ESR1,ESR,9,-9,2.9,2,"[[5.0, 1.0]]"\n',
    ),
    "SASM awards": Report(
        "resource_awards",
        "SASM ID,Delivery Date,Hour Ending,Resource Name,REGUP Awarded,REGUP MCPC\n"
        "08/12/2025 02:45:05 AM,08/12/2025,05,G1,1.2,10\n",
        "SASMId,deliveryDate,hourEnding,resourceName,REGUPAawarded,REGUPMCPC\n2025-08-12T02:45:05,2025-08-12,5,G1,1.2,10\n",
        None,
    ),
    "DAM offers": Report(
        "as_offers",
        "Delivery Date,Hour Ending,QSE,DME,Resource Name,Multi-Hour Block Flag,BLOCK INDICATOR1,PRICE1 ONLINE NONSPIN,"
        "PRICE1 REGUP,PRICE1 REGDOWN,QUANTITY MW1,BLOCK INDICATOR2,PRICE2 ONLINE NONSPIN,PRICE2 REGUP,QUANTITY MW2\n"
        "08/12/2026,17,QALPHA,YA,MESA_ESR1,N,V,.01,13.58,,2.9,V,14.96,16.6,3\n"
        "08/12/2026,17,QALPHA,YA,MESA_ESR1,N,V,,,3.77,5.6,,,,\n",
        "deliveryDate,hourEnding,qseName,dmeName,resourceName,multiHourBlock,blockIndicator1,price1OnlineNSPIN,"
        "price1REGUP,price1REGDN,quantityMW1,blockIndicator2,price2OnlineNSPIN,price2REGUP,quantityMW2\n"
        "2026-08-12,17,QALPHA,YA,MESA_ESR1,false,V,0.01,13.58,,2.9,V,14.96,16.6,3\n"
        "2026-08-12,17,QALPHA,YA,MESA_ESR1,false,V,,,3.77,5.6,,,,\n",
        "Interval Start,Interval End,QSE,DME,Resource Name,Multi-Hour Block Flag,Block Indicators,ECRS Offer Curve,"
        "ONLINE NONSPIN Offer Curve,REGUP Offer Curve,REGDOWN Offer Curve\n"
        f"{HOUR},QALPHA,YA,MESA_ESR1,N,\"['V', 'V']\",,"
        '"[[0.01, 2.9], [14.96, 3.0]]","[[13.58, 2.9], [16.6, 3.0]]","{{3.77,5.6}}"\n',
    ),
    "SCED generation before December 2025": Report(
        "sced_generation",
        "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,SCED1 Curve-MW1,HSL,HASL,LSL,Telemetered Resource Status,"
        "Telemetered Net Output ,Ancillary Service REGUP,Ancillary Service REGDN,Ancillary Service RRS,"
        "Ancillary Service NSRS\n12/04/2025 23:55:10,N,QALPHA,G1,0,500,420,150,ONREG,400.5,20,15,60,0\n",
        "SCEDTimestamp,repeatHourFlag,qseName,resourceName,SCED1CurveMW1,HSL,HASL,LSL,telemeteredResourceStatus,"
        "telemeteredNetOutput,ASREGUP,ASREGDN,ASRRS,ASNSRS,rampRateUp,rampRateDown,ASCapECRS,ASAwardsREGUP,"
        "ASAwardsREGDN\n2025-12-04T23:55:10,false,QALPHA,G1,0,500,420,150,ONREG,400.5,20,15,60,0,,,,,\n",
        "SCED Timestamp,QSE,Resource Name,Telemetered Resource Status,HSL,HASL,LSL,Telemetered Net Output,"
        "AS Responsibility for RegUp,AS Responsibility for RegDown,AS Responsibility for RRS,"
        "AS Responsibility for NonSpin,SCED1 Offer Curve,Ramp Rate Up,Ramp Rate Down,AS Capability ECRS,"
        "AS Awards RegUp,AS Awards RegDown\n"
        '2025-12-04 23:55:10-06:00,QALPHA,G1,ONREG,500,420,150,400.5,20,15,60,0,"[[0.0, 1.0]]",,,,,\n',
    ),
    "SCED generation": Report(
        "sced_generation",
        "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,HSL,LSL,Telemetered Resource Status,"
        "Telemetered Net Output,Ramp Rate Up,Ramp Rate Down,AS Capability ECRS,AS Awards REGUP,AS Awards REGDN\n"
        "12/05/2025 00:00:00,N,QALPHA,G1,500,150,ON,400.5,7,8,2,20,15\n",
        "SCEDTimestamp,repeatHourFlag,qseName,resourceName,SCED1CurveMW1,HSL,HASL,LSL,telemeteredResourceStatus,"
        "telemeteredNetOutput,ASREGUP,ASREGDN,ASRRS,ASNSRS,rampRateUp,rampRateDown,ASCapECRS,ASAwardsREGUP,"
        "ASAwardsREGDN\n2025-12-05T00:00:00,false,QALPHA,G1,0,500,,150,ON,400.5,,,,,7,8,2,20,15\n",
        "SCED Timestamp,QSE,Resource Name,Telemetered Resource Status,HSL,HASL,LSL,Telemetered Net Output,"
        "AS Responsibility for RegUp,AS Responsibility for RegDown,AS Responsibility for RRS,"
        "AS Responsibility for NonSpin,SCED1 Offer Curve,Ramp Rate Up,Ramp Rate Down,AS Capability ECRS,"
        "AS Awards RegUp,AS Awards RegDown\n"
        '2025-12-05 00:00:00-06:00,QALPHA,G1,ON,500,,150,400.5,,,,,"[[0.0, 1.0]]",7,8,2,20,15\n',
    ),
    "SCED storage": Report(
        "sced_storage",
        "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,HSL,LSL,Telemetered Resource Status,"
        "Telemetered Net Output,Ramp Rate Up,Ramp Rate Down,State of Charge,Minimum SOC,Maximum SOC,AS Awards NSPIN,"
        "AS Awards REGUP,AS Awards REGDN\n07/08/2026 00:00:21,N,QALPHA,BAT,50,-50,ON,5,2,4,60,1,100,3,,\n",
        "SCEDTimestamp,repeatHourFlag,qseName,resourceName,HSL,LSL,telemeteredResourceStatus,telemeteredNetOutput,"
        "rampRateUp,rampRateDown,SOC,minSOC,maxSOC,ASAwardsNSPIN,ASAwardsREGUP,ASAwardsREGDN\n"
        "2026-07-08T00:00:21,false,QALPHA,BAT,50,-50,ON,5,2,4,60,1,100,3,,\n",
        "SCED Timestamp,QSE,Resource Name,HSL,LSL,Telemetered Resource Status,Telemetered Net Output,Ramp Rate Up,"
        "Ramp Rate Down,SOC,Min SOC,Max SOC,AS Awards NonSpin,AS Awards RegUp,AS Awards RegDown,SCED TPO Offer Curve\n"
        "2026-07-08 00:00:21-05:00,QALPHA,BAT,50,-50,ON,5,2,4,60,1,100,3,,,\n",
    ),
    "SCED loads": Report(
        "sced_load",
        "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,Telemetered Resource Status,Max Power Consumption,"
        "Low Power Consumption,Real Power Consumption,SCED Bid to Buy Curve-MW1,SCED Bid to Buy Curve-Price1,"
        "Ramp Rate Up,Ramp Rate Down,AS Awards RRSUFR,AS Awards REGUP,AS Awards REGDN,Self Provided ECRS\n"
        "07/08/2026 00:00:21,N,QALPHA,PUMP_LD1,ONL,120,10,100,0,5000,3,1,,,,\n",
        "SCEDTimestamp,repeatHourFlag,qseName,resourceName,telResStatus,maxPowerConsumption,lowPowerConsumption,"
        "realPowerConsumption,ASRespForRRS,ASRespForNSPIN,ASRespForREGUP,ASRespForREGDN,SCEDBidCurveMW1,"
        "SCEDBidCurvePrice1,rampRateUp,rampRateDown,ASAwardsRRSUFR,ASAwardsREGUP,ASAwardsREGDN,selfECRS\n"
        "2026-07-08T00:00:21,false,QALPHA,PUMP_LD1,ONL,120,10,100,,,,,0,5000,3,1,,,,\n",
        "SCED Timestamp,QSE,Resource Name,Telemetered Resource Status,Max Power Consumption,Low Power Consumption,"
        "Real Power Consumption,AS Responsibility for RRS,AS Responsibility for NonSpin,AS Responsibility for RegUp,"
        "AS Responsibility for RegDown,SCED Bid to Buy Curve,Ramp Rate Up,Ramp Rate Down,AS Awards RRSUFR,"
        "AS Awards RegUp,AS Awards RegDown,Self Provided ECRS\n"
        '2026-07-08 00:00:21-05:00,QALPHA,PUMP_LD1,ONL,120,10,100,,,,,"[[0.0, 5000.0]]",3,1,,,,\n',
    ),
    "reserves and price adders": Report(
        "prc_series",
        "SCEDTimestamp,RepeatedHourFlag,BatchID,SystemLambda,PRC,RTORPA,RTOLCAP,RTNCLRRRS\n"
        "08/12/2024 16:00:10,N,7,25.5,5100.2,0,9000,1200\n",
        "SCEDTimestamp,repeatHourFlag,batchId,systemLambda,PRC,RTORPA\n2024-08-12T16:00:10,false,7,25.5,5100.2,0\n",
        "SCED Timestamp,Interval Start,Interval End,BatchID,System Lambda,PRC,RTORPA\n"
        "2024-08-12 16:00:10-05:00,2024-08-12 16:00:00-05:00,2024-08-12 16:05:00-05:00,7,25.5,5100.2,0\n",
    ),
}

# By header, what the refusal must call it.
LOOK_ALIKES = {
    "DeliveryDate,HourEnding,REGDN,REGUP,RRS,NSPIN,DSTFlag": "NP4-179-CD",
    "deliveryDate,hourEnding,REGDN,REGUP,RRSPFR,RRSFFR,RRSUFR,ECRSSD,ECRSMD,NSPIN,DSTFlag": "NP4-179-CD",
    "DeliveryDate,HourEnding,AncillaryType,Price,Quantity,DSTFlag": "NP4-19-CD",
    "DeliveryDate,HourEnding,ASType,Quantity,RepeatedHourFlag": "NP4-532-CD",
    "Interval Start,Interval End,AS Type,Quantity": "NP4-532-CD",
    "DeliveryDate,HourEnding,ASType,DemandCurvePoint,Quantity,Price,RepeatedHourFlag": "demand curves",
    "Interval Start,Interval End,RTD Timestamp,REGUP,REGDN,RRS,ECRS,NSPIN": "indicative MCPCs",
    "SCEDTimestamp,RepeatedHourFlag,ElectricalBus,LMP": "NP6-787-CD",
    "DeliveryDate,DeliveryHour,ElectricalBus,LMPOriginal,LMPCorrected,PriceCorrectionTime,DSTFlag": "NP4-196-M",
    "deliveryDate,hourEnding,qseName,ASType,offerId,ASOnlyOfferMW1,ASOnlyOfferPrice1": "AS-only offers",
    "Delivery Date,Hour Ending,Settlement Point,QSE Name,Energy Only Bid Award in MW,Settlement Point Price": "bids",
    "SCEDTimestamp,repeatHourFlag,resourceName,price1REGUP,quantityMW1": "offers in SCED",
    "Interval Time,Interval Number,Resource Code,Interval Value": "metered net energy",
    "Delivery Date,Hour Ending,MW Offered,REGUP Offer Price": "aggregated offers",
}
