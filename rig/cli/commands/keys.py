"""The command that explains the keys of the settings files."""

from pathlib import Path
from typing import Annotated

import typer

from rig.base.errors import refuse
from rig.cli.invocation import Invocation


def keys(
    call: Invocation,
    name: Annotated[
        str | None, typer.Argument(help="A table, a role, a driver, a procedure or a key.")
    ] = None,
    twin: Annotated[bool, typer.Option("--twin", help="Look in twin.toml only.")] = False,
    write: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the whole reference as Markdown.")
    ] = None,
) -> None:
    """Explain the keys of rig.toml, a job, a sheet or twin.toml."""
    from rig.cli.keys import lookup
    from rig.cli.keys.markdown import page_text
    from rig.cli.keys.pages import pages

    if write and (name or twin):
        raise refuse("--write", "", "writes the whole reference. Give it no name, and no --twin.")
    if write:
        write.mkdir(parents=True, exist_ok=True)
        texts = {write / page.file: page_text(page) for page in pages()}
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8", newline="\n")
        call.report({"files": [str(x.resolve()) for x in texts]}, [f"Wrote {x}" for x in texts])
        return
    entries = list(lookup.entries_of(pages()))
    if name:
        entries, lines = lookup.look_up(entries, name, twin)
    else:
        entries = [each for each in entries if each.subject == "twin.toml" or not twin]
        lines = lookup.index_lines(entries)
    call.report({"tables": [each.as_json() for each in entries]}, lines)


COMMANDS = [keys]
