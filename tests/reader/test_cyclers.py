"""One made-up test, written out in the manner of each kind of cycler and data set."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

TIME = np.arange(12) * 36.0
STEP = [1] * 3 + [2] * 5 + [3] * 4
CURRENT = np.array([0.0] * 3 + [2.0] * 5 + [-1.0] * 4)
VOLTAGE = np.array([3.9, 3.9, 3.9, 3.82, 3.815, 3.81, 3.805, 3.8, 3.92, 3.923, 3.926, 3.929])
START = datetime(2024, 3, 4, 23, 57)


def rows(template):
    """`i` is negative in discharge, as cyclers have it, and `a` has no sign."""
    for k, (t, step, i, v) in enumerate(zip(TIME, STEP, CURRENT, VOLTAGE, strict=True)):
        within = t - {1: 0, 2: 72, 3: 252}[step]
        yield template.format(
            **{
                "k": k + 1,
                "t": t,
                "h": t / 3600,
                "min": t / 60,
                "step": step,
                "within": within,
                "v": v,
                "mv": v * 1000,
            },
            **{"i": 0 - i, "ma": 0 - i * 1000, "a": abs(i), "ama": abs(i) * 1000, "p": -i * v, "d": i},
            **{"clock": timedelta(seconds=t), "stepclock": timedelta(seconds=within), "unix": 1.7e9 + t},
            date=START + timedelta(seconds=t),
            letter="RDC"[step - 1],
            short=("PAU", "DCH", "CHA")[step - 1],
            word=("Rest", "CC_DChg", "CCCV_Chg")[step - 1],
            chinese=("搁置", "恒流放电", "恒流充电")[step - 1],
        )


KINDS = {
    "arbin, no units": (
        "Data_Point,Test_Time,DateTime,Step_Time,Step_Index,Current,Voltage,Charge_Capacity,dV/dt,Temperature",
        "{k},{t},{unix},{within},{step},{i},{v},0,0,25",
    ),
    "arbin, aux voltage": (
        "Test_Time(s),Date_Time,Step_Time(s),Current(A),Aux_Voltage_1(V),Voltage(V),Aux_Temperature(C)_1",
        "{t},{date:%m/%d/%Y %H:%M:%S},{within},{i},0.1,{v},25",
    ),
    "maccor, unsigned": (
        "Today's Date\t03/28/2024 12:50:27 PM\n\nRec#\tCyc#\tStep\tTestTime\tStepTime\t"
        "mAmp-hr\tmAmps\tVolts\tState\tDPt Time",
        "{k}\t0\t{step}\t  0d 0{clock}.00\t  0d 0{stepclock}.00\t0.0\t{ama}\t{v}\t"
        "{letter}\t{date:%m/%d/%Y %I:%M:%S %p}",
    ),
    "maccor, minutes": (
        "Rec#\tStep\tTest (Min)\tStep (Min)\tAmp-hr\tWatt-hr\tAmps\tVolts\tMD\tES",
        "{k}\t{step}\t{min}\t0\t0\t0\t{a}\t{v}\t{letter}\t0",
    ),
    "maccor, csv": (
        "Date of Test:,23-Nov-23 3:56:08 PM\nRec,Cycle C,Step,Test Time (sec),Capacity,Current,Voltage,DPT Time,Temp 1",
        "{k},1,{step},{t},0,{i},{v},{date:%d-%b-%y %I:%M:%S %p},25",
    ),
    "neware, step time and dates": (
        "Record Index,Status,Step,Cur(mA),Voltage(V),Relative Time(h:min:s.ms),Absolute Time",
        "{k},{word},{step},{ma},{v},{stepclock}.000,{date}",
    ),
    "neware, step time with no step": (
        "Record ID,Time(h:min:s.ms),Voltage(mV),Current(mA),Realtime",
        "{k},{stepclock}:000,{mv},{ma},{date:%Y/%m/%d %H:%M:%S}",
    ),
    "neware, chinese": (
        "数据序号,工步类型,时间,总时间,电流(mA),电压(V)",
        "{k},{chinese},{stepclock},{clock},{ama},{v}",
    ),
    "neware, three layers": (
        "Cycle Index,Chg. Cap.(Ah),Chg. Time\n,Step Index,Step Type,Step Time,Oneset Volt.(V),End Voltage(V)\n"
        ",,DataPoint,Time,Total Time,Current(A),Voltage(V),Date,V1(V),T1(?)\n1,0.02,00:02:51,1,1,Rest,00:00:20,4.3,4.3",
        ",,{k},{stepclock},{clock},{i},{v},{date},0.0,25\n,2,CC Chg,00:02:51,0.02,0.1,4.3,4.7",
    ),
    "biologic": (
        "EC-Lab ASCII FILE\nNb header lines : 7\n\nIs\t0.000\t-2.000\t1.000\ntR (h:m:s)\t0:00:10\t0:00:10\t0:00:10\n\n"
        "mode\tox/red\tNs\ttime/s\tcontrol/V/mA\tEwe/V\tdq/mA.h\tcontrol/V\tcontrol/mA\t<I>/mA\tP/W\tI Range\t",
        "1\t0\t{step}\t{t:E}\t7\t{v:E}\t0\t7\t7\t{ma:E}\t{p}\t14",
    ),
    "biologic, three electrodes": ("time/s\tEwe/V\tEce/V\tEwe-Ece/V\tI/mA", "{t}\t4.0\t0.1\t{v}\t{ma}"),
    "biologic, dated": ("Ns\ttime/s\tEcell/V\tI/mA", "0\t{date:%m/%d/%Y %H:%M:%S}.0000\t{v}\t{ma}"),
    "basytec, spaces": (
        "~Resultfile from Basytec\n~\n~Time[h] DataSet t-Step[h] DateTime Command U[V] I[A] T1[°C]",
        "{h} {k} 0 {date:%d.%m.%Y %H:%M:%S} {word} {v} {i} 25",
    ),
    "digatron": (
        "Measurement ID,551\nNominal Current,3\n\nTime Stamp,Step,Status,Prog Time,"
        "Step Time,Voltage,Current,Temperature,\n"
        ",,,,,[V],[A],[C],",
        "{date:%m/%d/%Y %I:%M:%S %p},{step},{short},0{clock}.000,0{stepclock}.000,{v},{i},25,",
    ),
    "digatron, hashes": (
        "Step,Status,Timestamp,Program Duration#s,Step Duration#s,Voltage#V,Current#A,Tenv#degC,T1#degC",
        "{step},{short},{date}+01:00,{t},{within},{v},{i},20,25",
    ),
    "digatron, german": ("Schritt;Zustand;Zeit;Spannung;Strom\n;;[s];[V];[A]", "{step};{short};{t};{v};{i}"),
    "novonix": (
        '[Summary]\nCapacity (Ah): 5\n[Protocol]\n{"Voltage":"4.2","Current":"10","Time":0.0}\n[Data]\n'
        "Date and Time,Step Type,Run Time (h),Step Time (h),Current (A),Potential (V),Circuit Temperature (°C),"
        "Temperature (°C),dIdt (A/h)",
        "{date},7,{h},0,{i},{v},30,25,0",
    ),
    "landt": ("Index\tTestTime\tVoltage/V\tCurrent/mA\tCapacity/mAh\tState", "{k}\t0-0{clock}\t{v}\t{ma}\t0\t{word}"),
    "landt, snake case": (
        "channel_index,step_index,date_time_iso_string,test_time_s,step_time_s,current_A,voltage_V,temperature_1_C",
        "1,{step},{date:%Y-%m-%dT%H:%M:%SZ},{t},{within},{i},{v},25",
    ),
    "bitrode": (
        'Test Name,HPPC\n"Total Time, S",Cycle,Step,"Step time, S","Current, A","Voltage, V","Power, W",Mode',
        "{t},1,{step},{within},{i},{v},{p},{short}",
    ),
    "gamry": (
        "EXPLAIN\nOCVCURVE\tTABLE\t2\n\tPt\tT\tVf\tVm\tAch\n\t#\ts\tV vs. Ref.\tV\tV\n\t"
        "0\t1\t3.9\t3.9\t0\n\t1\t2\t3.9\t3.9\t0\n"
        "CURVE\tTABLE\t12\n\tPt\tT\tVf\tIm\tVu\tSig\tAch\tIERange\tOver\tTemp\n\t#\ts\t"
        "V vs. Ref.\tA\tV\tV\tV\t#\tbits\tdeg C",
        "\t{k}\t{t}\t{v:E}\t{i:E}\t0\t1\t0\t11\t...........\t25",
    ),
    "pec": (
        "Test:,25205\nParameter values:,64000,1.161,500\nTest,Cell,Step,Total Time (Hours in hh:mm:ss.xxx),"
        "Load On Time (Hours in hh:mm:ss.xxx),Step Time (Seconds),Real Time,"
        "Position Start Time,Voltage (mV),Current (mA),"
        "50% DoD (mV),Open Circuit Voltage 1 (mV),Temp (°C),Station Temperature (°C),",
        "25205,1,{step},0{clock}.000,00:00:00.000,{within},{date},2024-03-04 23:57:00,{mv},{ma},,,25,,",
    ),
    "battery archive": (
        "Date_Time,Test_Time (s),Current (A),Voltage (V),Environment_Temperature (C),Cell_Temperature (C)",
        "{date},{t},{i},{v},20,25",
    ),
    "battery data format": (
        "Unix Time / s,Test Time / s,Voltage / V,Current / A,Ambient Temperature / degC,Surface Temperature T1 / degC",
        "{unix},{t},{v},{i},20,25",
    ),
    "nasa": (
        "Voltage_measured,Current_measured,Temperature_measured,Current_load,Voltage_load,Time",
        "{v},{i},25,2,3,{t}",
    ),
    "pybamm": (
        "Time [h],Time [s],Current [A],Battery open-circuit voltage [V],Terminal voltage [V],Voltage [V],"
        "X-averaged cell temperature [K],Cycle,Step",
        "{h},{t},{d},3.9,{v},{v},298.15,0,{step}",
    ),
    "pandas index": (",t,I,V,T", "{k},{t},{d},{v},25"),
    "numpy savetxt": ("# time [s] current [A] voltage [V]", "{t:.18e} {d:.18e} {v:.18e}"),
    "aligned": ("Test time (s)   Cell current (A)   Cell voltage (V)", "{t:13}   {i:16}   {v:16}"),
    "date and clock apart": ("Date;Time;I [A];U [V]", "{date:%d.%m.%Y};{date:%H:%M:%S};{i};{v}"),
    "time of day": ("time,current_mA,voltage_mV", "{date:%H:%M:%S},{ma},{mv}"),
    "logger": (
        "timestamp,batteryCurrent_A,cellVoltage_V,maxCellVoltage_V,current_limit_A",
        "{unix:.0f}000,{i},{v},4,9",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_reads_to_the_same_signals(reads, kind):
    header, template = KINDS[kind]
    record = reads("\n".join([header, *rows(template), ""]), need="voltage")
    assert_allclose(record.time - record.time[0], TIME, atol=1e-6)
    assert_allclose(record.current, CURRENT)
    assert_allclose(record.voltage, VOLTAGE)
    if "25" in template.replace("25205", "") or "298" in template:
        assert_allclose(record.temperature, 298.15)
    else:
        assert record.temperature is None


def test_chinese_header_in_its_legacy_code_page(reads):
    header, template = KINDS["neware, chinese"]
    assert_allclose(reads("\r\n".join([header, *rows(template)]).encode("gb18030")).current, CURRENT)
