"""What is usually wrong where a TOML text cannot be read."""

import re

_QUOTES = 'Text and quantities go in straight quotes, like velocity = "15.2 m/s".'
_CURLY = re.compile(r"[\u2018-\u201f\u00ab\u00bb\u2033]")
_IN_QUOTES = re.compile(r"""(?:"[^"]*"|'[^']*'|#.*)""")
_TWICE = (
    "This key or table is already in the file. Keep one, or give this one another name. "
    "Or a table's line in square brackets may be missing above it."
)
_BACKSLASH = r"A path with backslashes goes in single quotes, like logo = 'C:\lab\logo.png'."
_UNCLOSED = "Close the text with the same straight quote that opens it."
_LIST = (
    'A list has a comma after each value and ends with ], like ["1 V", "5 V"]. '
    "Look at the lines above too."
)
_INLINE = 'A table in braces stays on one line, like { up_to = "70 degC", flow = "2 l/s" }.'
_HEADER = "A table's name stands alone in square brackets, with no spaces, like [devices.drive]."
_DATE = "Write a date as year, month and day, like 2030-01-31."
_PAIR = "Write each line as key = value, with no spaces in the key. Begin a comment with #."

# By tomllib's words. The first that fits is shown.
_REMEDIES = {
    "Cannot ": _TWICE,
    "Duplicate": _TWICE,
    "Unescaped": _BACKSLASH,
    "hex value": _BACKSLASH,
    "Escaped character": _BACKSLASH,
    "Illegal character": _UNCLOSED,
    "invalid character": _UNCLOSED,
    "Unterminated": _UNCLOSED,
    "Expected \"'": _UNCLOSED,
    "Unclosed array": f"{_LIST} {_QUOTES}",
    "inline table": f"{_INLINE} {_QUOTES}",
    "declaration": _HEADER,
    "Expected '='": _PAIR,
    "Invalid statement": _PAIR,
    "Invalid date": _DATE,
}


def explain_syntax(finding: str, text: str) -> tuple[int | None, str]:
    """The line of tomllib's finding, and the remedy."""
    lines = text.split("\n")
    found = re.search(r"\(at line (\d+), column \d+\)$", finding)
    if found is None and "Cannot " in finding:  # it is the last line, and has no line end
        return len(lines), _TWICE
    number = int(found[1]) if found else None
    line = _IN_QUOTES.sub('""', lines[number - 1] if number else "").strip()
    return number, _remedy(finding, line)


def _remedy(finding: str, line: str) -> str:
    """`line` is without its comment and without what its straight quotes hold."""
    if _CURLY.search(line):
        return f"This line has curly quotes, as a word processor writes them. {_QUOTES}"
    if "\\" in line:
        return _BACKSLASH
    if "Invalid initial character" in finding:
        return _HEADER if line.startswith("[") else _INLINE
    if re.search(r"= *(True|False|TRUE|FALSE)\b", line):
        return "Write true or false in small letters."
    if re.search(r"= *\d+([./-])\d+\1\d+$", line):
        return _DATE
    if re.search(r'= *-?\d+,\d+ *("")?$', line):
        return "Write a number with a decimal point, like 0.99."
    return next((remedy for words, remedy in _REMEDIES.items() if words in finding), _QUOTES)
