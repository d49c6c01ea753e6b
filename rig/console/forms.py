"""A procedure's form, made from its parameters."""

from typing import Any, get_args

from pydantic import BaseModel

from rig.base.names import in_words
from rig.config import channels
from rig.config.schema import schema_of
from rig.config.signals import Signal
from rig.lab.rig_file import RigConfig
from rig.metrology.display import Display
from rig.procedure.interface import RigProcedure
from rig.procedure.titles import choice_words

Field = dict[str, Any]
_FIRST = ("item", "description", "customer", "units")
_PARAGRAPHS = ("customer_address", "deviations")


def form_of(procedure: RigProcedure[Any, Any], rig: RigConfig) -> list[Field]:
    fields = fields_of(procedure.job_parameters, rig)
    usual = [*_FIRST, *(x["name"] for x in fields if x["required"]), *procedure.usual_keys]
    fields.sort(key=lambda x: usual.index(x["name"]) if x["name"] in usual else len(usual))
    return [each | {"usual": each["name"] in usual} for each in fields]


def fields_of(model: type[BaseModel], rig: RigConfig) -> list[Field]:
    schema, display, fields = schema_of(model), rig.lab.display(), []
    gauges = [*rig.channels_of(channels.Gauge)]
    known = {
        "channel": [*rig.channels_of(channels.Item)],
        "duct": [rig.duct.name, *rig.duct.others],
        "reference": [*rig.references],
        **dict.fromkeys(("gauge", "reference_pressure", "meter_pressure"), gauges),
    }
    for name, info in model.model_fields.items():
        forms = _forms(schema["properties"][name])
        unit = next((each["x-unit"] for each in forms if "x-unit" in each), None)
        several = any(each.get("type") == "array" for each in forms)
        choices = known.get(name) or [x for each in forms for x in each.get("enum", ())]
        if any(each.get("type") == "boolean" for each in forms):
            choices = ["yes", "no"]
        field = {
            "name": name,
            "label": info.title or in_words(name).capitalize(),
            "about": info.description or "",
            "required": info.is_required(),
            "several": several,
            "unit": display.symbol(unit) if unit else "",
            "default": "" if info.is_required() else _shown(info.default, unit, display),
            "choices": [(x, choice_words(info).get(x, _plain(str(x)))) for x in choices],
            "paragraph": name in _PARAGRAPHS,
        }
        if inner := _table_in(info.annotation):
            field["fields"] = fields_of(inner, rig)
        fields.append(field)
    return fields


def _plain(choice: str) -> str:
    return in_words(choice).replace("m3/", "m³/")


def _forms(node: dict[str, Any]) -> list[dict[str, Any]]:
    """A schema, and all its alternatives and items."""
    inner = [*node.get("anyOf", ()), *node.get("prefixItems", ()), node.get("items")]
    return [node, *(form for each in inner if isinstance(each, dict) for form in _forms(each))]


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if hasattr(annotation, "model_fields"):
        return annotation  # type: ignore[no-any-return]
    return next(filter(None, map(_table_in, get_args(annotation))), None)


def _shown(default: Any, unit: str | None, display: Display) -> str:
    match default:
        case Signal():
            return f"{default.low:g} {default.unit}; {default.high:g} {default.unit}"
        case tuple():
            return "; ".join(_shown(each, unit, display) or "room" for each in default)
        case bool():
            return "yes" if default else "no"
        case float() if unit:
            return display.with_symbol(f"{display.convert(default, unit):.4g}", unit)
    return "" if default is None else str(default)
