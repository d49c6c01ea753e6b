"""Makes a virtual environment beside this file, installs flowrig into it, and runs a task.

    python3 bootstrap.py demo [DIR]        simulated calibrations, with certificates
    python3 bootstrap.py test [ARGUMENTS]  the quick tests; arguments go to pytest
    python3 bootstrap.py test -m long      the others: whole campaigns, browsers and real time

It needs only Python 3.11 or later.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PACKAGES = ("instruments", "rig", "sequences", "simulators")


def succeeds(*arguments: str) -> bool:
    return (
        PYTHON.exists() and not subprocess.run([PYTHON, *arguments], capture_output=True).returncode
    )


def install(extras: str) -> None:
    """Does nothing while the environment matches pyproject.toml."""
    stamp = ENVIRONMENT / f"installed{extras}"
    wanted = os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()
    if PYTHON.exists() and stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing flowrig into {ENVIRONMENT} (once; about a minute)", file=sys.stderr)
    if not succeeds("-m", "pip", "--version"):
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(
                f"The environment could not be made ({error}). On Debian, install python3-venv."
            )
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.run([*pip, "--editable", f".{extras}"], cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("The installation failed; pip's message is above.")
    # As pip does for any other install. Where Python keeps no bytecode, each start would compile.
    succeeds("-m", "compileall", "-q", *(str(ROOT / each) for each in PACKAGES))
    stamp.write_bytes(wanted)


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is run before anything is installed
        sys.exit("flowrig needs Python 3.11 or later.")
    if arguments[:1] == ["demo"]:
        install("")
        return subprocess.run([PYTHON, "-m", "rig", *arguments]).returncode
    if arguments[:1] == ["test"]:
        install("[dev]")
        pytest = [
            str(PYTHON),
            "-m",
            "pytest",
            "--numprocesses=auto",
            "--dist=worksteal",
            "-m",
            "not long",  # a later -m takes its place
            *arguments[1:],
        ]
        return subprocess.run(pytest, cwd=ROOT).returncode
    print(__doc__, file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
