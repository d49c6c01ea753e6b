"""The flow-bench template, with each flow source and each flow reference."""

from datetime import date

from rig.lab.lab import create_lab
from tests.own_rigs import edited

STANDARD = {"standard_temperature": "25 degC", "standard_pressure": "101.325 kPa"}
ORIFICE = {
    "kind": "orifice",
    "tappings": "corner",
    "pipe_diameter": "52.5 mm",
    "pipe_diameter_uncertainty": "0.1 mm",
    "bore": "16 mm",
    "bore_uncertainty": "0.01 mm",
    "reference": "BORE-1",
}


def _reference(rig, name, uncertainty):
    rig["references"][name] = rig["references"].pop("LFE-1") | {"description": "Flow reference"}
    rig["references"][name]["uncertainty"] = uncertainty
    rig["references"][name].pop("drift", None)
    if uncertainty is None:
        del rig["references"][name]["uncertainty"]
    del rig["laminar_element"]


def laminar(rig):
    pass


def laminar_table(rig):
    rig["laminar_element"] = {
        "reference": "LFE-1",
        "standard_temperature": "0 degC",
        "pressures": ["100 Pa", "500 Pa", "1000 Pa", "2200 Pa"],
        "flows": ["0.5 l/s", "2.48 l/s", "4.91 l/s", "10.6 l/s"],
    }


def iso_orifice(rig):
    _reference(rig, "BORE-1", None)
    rig["iso_5167"] = dict(ORIFICE)


def _meter(rig, **keys):
    _reference(rig, "METER-1", "0.6 %")
    del rig["channels"]["element"]
    meter = {"role": "reference-meter", "reference": "METER-1", "span_uncertainty": "0.1 %"}
    rig["channels"]["meter"] = meter | keys


def mass_meter(rig):
    ends = {"signal": ["1 V", "5 V"], "range": ["0 Nl/min", "600 Nl/min"]}
    _meter(rig, device="io", input="AIN0", **ends, **STANDARD | {"standard_temperature": "0 degC"})
    del rig["channels"]["inlet"]


def volume_meter(rig):
    _meter(rig, device="io", input="AIN0", signal=["1 V", "5 V"], range=["0 m3/h", "36 m3/h"])


def own_reading(rig):
    _meter(rig, device="controller", input="flow", range=["0 slpm", "500 slpm"], **STANDARD)
    del rig["channels"]["inlet"]


def controller(rig):
    pass


def _voltage_output(rig):
    del rig["devices"]["controller"]
    return {"device": "io", "output": "DAC0", "signal": ["0 V", "5 V"]}


def analog_controller(rig):
    rig["flow_controller"] |= _voltage_output(rig)


def fan(rig):
    del rig["flow_controller"]
    curve = {"pressure_at_full_speed": "4 kPa", "flow_at_full_speed": "30 l/s"}
    rig["fan"] = _voltage_output(rig) | curve


def fan_by_hand(rig):
    fan(rig)
    rig["fan"] |= {"device": "operator"}
    del rig["fan"]["output"], rig["fan"]["signal"]
    rig["settling"]["flow_tolerance"] = "3 %"


def no_gauge(rig):
    del rig["channels"]["probe"], rig["valves"]


def no_inlet(rig):
    del rig["channels"]["inlet"]


def bench(folder, *changes):
    create_lab(folder, "flow-bench", date.today())
    with edited(folder) as rig:
        for change in changes:
            change(rig)
    return folder
