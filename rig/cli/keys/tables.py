"""The tables of a settings file and their keys, found by walking through its models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from rig.cli.keys import descriptions
from rig.cli.keys.values import as_written, kind_in_words, listed
from rig.config.kinds import choices_of, members_of

Model = type[BaseModel]

_TAGS = ("driver", "role", "kind", "model")  # the keys that say which of several a table is
# The twin's copies of what rig.toml says of a device. Their keys are rig.toml's.
_COPIES = ("devices.NAME.protocol", "devices.NAME.drive")


@dataclass(frozen=True)
class Key:
    name: str
    meaning: str
    kind: str
    required: bool
    default: str | None  # as it would be written
    where: str = ""  # for a procedure's key that only a job has, or only a sheet


@dataclass
class Table:
    heading: str
    about: str
    names: list[str]  # by which it can be looked up
    keys: list[Key] = field(default_factory=list)
    inner: list[str] = field(default_factory=list)  # the headings of the tables within it
    variants: list["Table"] = field(default_factory=list)
    variant_noun: str = ""  # such as "driver"


@dataclass(frozen=True)
class _Inner:
    """A key that holds a table, a list of tables, or named tables."""

    path: str
    models: tuple[Model, ...]
    about: str
    is_list: bool = field(default=False, compare=False)
    required: bool = field(default=False, compare=False)

    @property
    def heading(self) -> str:
        return f"`[[{self.path}]]`" if self.is_list else f"`[{self.path}]`"


def table_of(model: Model, path: str, heading: str, about: str, names: list[str]) -> Table:
    table = Table(heading, about, names)
    for name, info in model.model_fields.items():
        kind = info.rebuild_annotation()
        if inner := _inner(model, name, path):
            table.inner.append(inner.heading + (" (required)" if inner.required else ""))
        elif members_of(kind):  # else it is a key of its base class that it does not take
            required = info.is_required()
            default = (
                None if required else as_written(info.get_default(call_default_factory=True), kind)
            )
            words = "a table" if _models_in(kind) else kind_in_words(kind)
            table.keys.append(Key(name, descriptions.of_key(model, name), words, required, default))
    return table


def tables_within(owners: Mapping[str, Model], path: str = "") -> Iterator[Table]:
    """`owners` are the models that the table at `path` may be, each under a name for users."""
    users: dict[_Inner, list[str]] = {}
    for label, model in owners.items():
        for name in model.model_fields:
            if inner := _inner(model, name, path):
                users.setdefault(inner, []).append(label)
    for inner, labels in users.items():
        is_one_of_several = sum(each.path == inner.path for each in users) > 1
        heading = f"{inner.heading}, for {listed(labels)}" if is_one_of_several else inner.heading
        names = [inner.path, inner.path.replace(".NAME", "")]
        if len(inner.models) == 1:
            yield table_of(inner.models[0], inner.path, heading, inner.about, names)
            yield from tables_within({"": inner.models[0]}, inner.path)
        else:
            yield from _with_variants(inner, Table(heading, inner.about, names))


def _with_variants(inner: _Inner, table: Table) -> Iterator[Table]:
    table.variant_noun = tag = _tag_of(inner.models)
    table.names[1:1] = [tag, f"{tag}s"]
    owners = {}
    for model in inner.models:
        choices = choices_of(model.model_fields[tag].annotation)
        owners[listed([f"`{each}`" for each in choices])] = model
        heading = listed([f'`{tag} = "{each}"`' for each in choices], "or")
        if tag == "kind":  # two tables have the same kinds
            heading = f"{inner.heading} with {heading}"
        variant = table_of(model, inner.path, heading, descriptions.of_table(model), choices)
        table.variants.append(replace(variant, keys=[x for x in variant.keys if x.name != tag]))
    yield table
    yield from tables_within(owners, inner.path)


def _tag_of(models: Sequence[Model]) -> str:
    def is_tag(model: Model, key: str) -> bool:
        return key in model.model_fields and model.model_fields[key].is_required()

    return next(key for key in _TAGS if all(is_tag(model, key) for model in models))


def _inner(model: Model, name: str, path: str) -> _Inner | None:
    info = model.model_fields[name]
    models, path = _models_in(info.annotation), f"{path}.{name}".lstrip(".")
    if not models or path in _COPIES:
        return None
    container = get_origin(members_of(info.annotation)[0])
    if container is dict:
        path += ".NAME"
    shared = next(x for x in models[0].__mro__ if all(issubclass(each, x) for each in models))
    about = descriptions.of_key(model, name) or descriptions.of_table(shared)
    return _Inner(path, models, about, container in (tuple, list), info.is_required())


def _models_in(kind: Any) -> tuple[Model, ...]:
    found: list[Model] = []
    for member in members_of(kind):
        if get_origin(member) in (dict, tuple, list):
            found += [model for each in get_args(member) for model in _models_in(each)]
        elif isinstance(member, type) and issubclass(member, BaseModel):
            found.append(member)
    return tuple(found)
