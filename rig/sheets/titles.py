"""What a column's title or a row's name means: a name, a unit, and what was done to the values."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from rig.base import units

ROOT, SQUARE, MEAN, STATISTIC = "root", "square", "mean", "statistic"
ABSOLUTE, GAUGE, OTHER_SIGN = "absolute", "gauge", "other sign"
CONDITIONS = re.compile(r"\s*(?:@|\bat\b)\s*")  # as in "slpm at 25 °C"
_LONGEST = 120
_WIDE_BRACKETS = str.maketrans("（）［］{}", "()[][]")  # noqa: RUF001
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|[(\[][^()\[\]]*[)\]])*)[)\]]")
_SEPARATOR = re.compile(r"\s*[,/:]\s*|\s+in\s+|[\s_]+")
_PLAIN_NAME = re.compile(r"""(?![-−])[\w\s.,:;/()\[\]#'"’*°№\-–−∆?]*""")


def _words(pattern: str) -> str:
    return rf"(?<![^\W_])(?:{pattern})(?![^\W_])"


_ROOT = re.compile(
    r"√|(?:\^|\*\*)\s*\(?\s*(?:0?[.,]5|1/2)\s*\)?|\^?½|⁰[.·˙]?⁵|¹[/⁄ᐟ]²|"  # noqa: RUF001
    + _words(r"sqrt|(?:root|(?:square|sq\.?)[\s_]*(?:root|rt))(?:[\s_]+of)?|(?:quadrat)?wurzel")
    + "|"
    + _words(r"racine(?:\s+carr[ée]e)?(?:\s+de)?|ra[ií]z(?:\s+[cq]uadrada)?(?:\s+de)?|radice")
    + "|"
    + _words(r"sqr|rac|radq|wortel|pierwiastek|odmocnina|kvadratrot|gyök|karekök|корень")
    + r"|平方根|根号|(?<=[p)])\s+1/2(?![\w/\"]|\s*in\b)"
    + "|sqrt",
    re.IGNORECASE,
)
_QUALIFIERS = {
    SQUARE: r"²|(?:\^|\*\*)\s*2|"
    + _words(r"(?:squared?|sq)(?![\s_]*wave)|quadrat|carr[ée]|cuadrado"),
    STATISTIC: r"[σΣ∑±]|\+/-|"
    + _words(
        r"min|max|minimum|maximum|std\.?[\s_]*dev|standard[\s_]+deviation|std|sd|stabw|sigma"
        r"|sum|tot|total|rms|var|variance|range|peak"
    ),
    MEAN: "[\u0304\u0305]|"
    + _words("mean|average|avg|ave?|mittel(?:wert)?|mw|moy(?:enne)?|media|promedio"),
    ABSOLUTE: _words(r"abs|absolu(?:tn[ayíe]|u?t+inen|t[aeo]?|ut|e)?")
    + r"|(?<=\bp)abs|absolut+(?=\w)|絶対|绝对|абсолютн\w*",
    GAUGE: _words("gauge|gage|rel|relative") + "|(?:über|relativ)(?=druck)",
}
_PATTERNS = {name: re.compile(each, re.IGNORECASE) for name, each in _QUALIFIERS.items()}
_ENGLISH = {
    word: english
    for english, words in {
        "date": "datum fecha data",
        "time": "zeit uhrzeit heure temps hora ora tijd",
        "timestamp": "zeitstempel horodatage",
        "temperature": "temperatur température temperatura temperatuur",
        "pressure": "druck pression presión pressione druk",
        "reference": "referenz référence referencia riferimento referentie",
        "voltage": "spannung tension tensión tensione",
        "flow": "durchfluss débit caudal portata",
        "point": "punkt messpunkt punto",
    }.items()
    for word in words.split()
}


class Meaning(NamedTuple):
    key: str  # the name, squeezed
    unit: str  # as written; it need not be a known one
    qualifiers: frozenset[str] = frozenset()


def squeezed(name: str) -> str:
    name = re.sub("[δ∆]|delta", "d", unicodedata.normalize("NFKC", name).casefold())
    name = re.sub(r"[\W_]", "", name)
    return _ENGLISH.get(name, name)


@lru_cache(4096)
def meanings(title: str) -> tuple[Meaning, ...]:
    """Each way to take it, the most literal first."""
    if not 0 < len(title) <= _LONGEST:
        return ()
    text, roots = _ROOT.subn(" ", title.translate(_WIDE_BRACKETS))
    root = frozenset([ROOT] if roots else [])
    literal, qualified = [], []
    for name, unit in _splits(text.strip()):
        bare, qualifiers = _without_qualifiers(name)
        if unit and not units.is_unit(unit) and not (found := _without_qualifiers(unit))[0].strip():
            qualified.append(Meaning(squeezed(bare), "", root | qualifiers | found[1]))
            continue  # such as "dp (max)"
        if _PLAIN_NAME.fullmatch(name) and "²" not in name:
            literal.append(Meaning(squeezed(name), unit, root))
        if qualifiers and (unit or not stated_unit(text)):  # "time (min)" is no minimum
            qualified.append(Meaning(squeezed(bare), unit, root | qualifiers))
    return (*literal, *qualified)


def without_root(unit: str) -> str:
    text, roots = _ROOT.subn("", unit)
    return text.strip("() ") if roots else unit


def stated_unit(title: str) -> str:
    """The known unit in a title, whatever its name is. The A of "Sensor A" is no ampere."""
    text = _ROOT.sub(" ", title.translate(_WIDE_BRACKETS)).strip()
    for _, unit in _splits(text):
        is_set_off = len(unit) > 1 or not re.search(rf"\w[\s_]+{re.escape(unit)}$", text)
        if unit and units.is_unit(CONDITIONS.split(unit)[0]) and is_set_off:
            return unit
    return ""


def written_unit(title: str) -> str:
    """Its known unit, or else what stands in brackets at its end."""
    last = list(_BRACKETS.finditer(title))[-1:]
    unknown = last[0][1].strip() if last and last[0].end() == len(title) else ""
    return stated_unit(title) or ("" if unknown.isdigit() else unknown)


def qualifiers_in(title: str) -> frozenset[str]:
    """For a column that the user has named, whose title may be anything."""
    text, roots = _ROOT.subn(" ", title)
    if unit := stated_unit(title):
        text = "".join(text.rsplit(unit, 1))
    return _without_qualifiers(text)[1] | frozenset([ROOT] if roots else [])


def name_and_unit(cell: object, known: Mapping[str, str]) -> tuple[str, str] | None:
    """For a row's name, which must be one of the `known` just as it stands."""
    for each in meanings(cell) if isinstance(cell, str) else ():
        if not each.qualifiers and each.key in known:
            return known[each.key], each.unit
    return None


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """From "dp (Pa)", "dp [Pa] mean", "dp, Pa", "dp / Pa" or "dp Pa"."""
    yield text, ""  # such as "dp (std)"
    groups = list(_BRACKETS.finditer(text))
    for group in reversed(groups):
        name, unit = f"{text[: group.start()]} {text[group.end() :]}".strip(), group[1].strip()
        if name and units.is_unit(CONDITIONS.split(unit)[0]):
            yield name, unit
            return
    for match in _SEPARATOR.finditer(text):  # the longest first: "mm Hg" is one unit
        if match.start() and units.is_unit(unit := text[match.end() :].replace("_", " ")):
            yield text[: match.start()], unit
    if groups and groups[-1].start() and groups[-1].end() == len(text):
        yield text[: groups[-1].start()], groups[-1][1].strip()


def _without_qualifiers(name: str) -> tuple[str, frozenset[str]]:
    found = set()
    for qualifier, pattern in _PATTERNS.items():
        name, count = pattern.subn(" ", name)
        if count:
            found.add(qualifier)
    if not _PLAIN_NAME.fullmatch(name):
        found.add(OTHER_SIGN)
    return name, frozenset(found)
