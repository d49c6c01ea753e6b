"""A page of the reference as Markdown. A key that several tables share is described once."""

from collections import Counter
from collections.abc import Iterator

from rig.cli.keys.pages import Page
from rig.cli.keys.tables import Key, Table
from rig.cli.keys.values import listed

_NOTICE = (
    "<!-- Written by `flowrig keys --write docs`. To change it, change the settings' models. -->"
)
_WHERE = {"": "", "job": " (job only)", "sheet": " (sheet only)"}
_SEVERAL = 3

Places = dict[Key, str]  # the heading under which each key has been described


def page_text(page: Page) -> str:
    blocks = [f"# {page.title}", _NOTICE, page.introduction]
    if page.file != "keys.md":
        blocks.append("[Keys and roles](keys.md) says how to write each kind of value.")
    places: Places = {}
    for table in page.tables:
        blocks += _section("##", table, table.keys, places)
        if table.variants:
            blocks += _variants(table, places)
    return "\n\n".join(filter(None, blocks)) + "\n"


def _variants(table: Table, places: Places) -> Iterator[str]:
    noun = table.variant_noun
    counts = Counter(key for variant in table.variants for key in variant.keys)
    of_all = [key for key, count in counts.items() if count == len(table.variants)]
    if of_all:
        yield f"Every {noun} takes these keys:"
        yield from _described(of_all, table.heading, places)
    usual: dict[str, Key] = {}  # where keys of one name differ, the commonest
    for key, count in counts.most_common():
        if count >= _SEVERAL and key not in of_all:
            usual.setdefault(key.name, key)
    if usual:
        title = f"Keys that several {noun}s take"
        yield f"### {title}"
        yield f"Each {noun} below says which of these it takes."
        yield from _described([usual[name] for name in sorted(usual)], f"“{title}”", places)
    for variant in table.variants:
        yield from _section("###", variant, [x for x in variant.keys if x not in of_all], places)


def _section(level: str, table: Table, keys: list[Key], places: Places) -> Iterator[str]:
    yield f"{level} {table.heading}"
    yield table.about
    yield from _described(keys, table.heading, places)
    if table.inner:
        noun = "table" if len(table.inner) == 1 else "tables"
        yield f"It takes the {noun} {listed(table.inner)}."


def _described(keys: list[Key], heading: str, places: Places) -> Iterator[str]:
    """One key alone is described again, as that is no longer than pointing to it."""
    elsewhere: dict[str, list[Key]] = {}
    for key in keys:
        if key in places:
            elsewhere.setdefault(places[key], []).append(key)
    elsewhere = {place: found for place, found in elsewhere.items() if len(found) > 1}
    own = [key for key in keys if places.get(key) not in elsewhere]
    if own:
        header = ["| Key | Meaning | Value | If left out |", "|---|---|---|---|"]
        yield "\n".join([*header, *map(_row, own)])
    for place, found in elsewhere.items():
        names = [f"`{key.name}`{' (required)' if key.required else ''}" for key in found]
        yield f"It {'also ' if own else ''}takes {listed(names)}, as described under {place}."
    for key in own:
        places.setdefault(key, heading)


def _row(key: Key) -> str:
    default = "**Required**" if key.required else "Optional"
    if key.default:
        default = "From rig.toml" if key.default == "from rig.toml" else f"`{key.default}`"
    cells = f"`{key.name}`{_WHERE[key.where]}", key.meaning, capitalised(key.kind), default
    return f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in cells)} |"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
