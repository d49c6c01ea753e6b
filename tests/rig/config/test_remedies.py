"""A technician's usual mistakes in rig.toml, and the remedy that each is given."""

import pytest

from tests.support import edit, flowrig


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ('driver = "acs550"', 'driver = "danfoss-fc"', 'Write preset = "danfoss-fc" instead.'),
        ('driver = "acs550"', 'preset = "zaber"', "Other devices take a driver in its place"),
        ('driver = "acs550"', "", "A preset can stand in its place."),
        ('framing = "8N1"', 'framing = "8n1"', 'Did you mean "8N1"? Use "8N1", "8N2"'),
        ('sensor = "pt100"', 'sensor = "K"', 'Did you mean "type-k"?'),
        ('reference = "STD-1"', 'reference = "STD1"', "Did you mean STD-1?"),
        ("baud = 9600", 'baud = "9600 baud"', "with no unit. Write it like 9600."),
        ("input = 101", "", "For what it holds, see flowrig keys input."),
        ('scan_period = "1 s"', 'scan_period = "5 s"', "5 scans, which is 25 s"),
        ('shape = "round"', 'shape = "rectangular"', "Remove it, and give width and height."),
    ],
)
def test_a_usual_mistake_gets_its_remedy(lab, old, new, remedy):
    edit(lab / "rig.toml", old, new)
    result = flowrig("plan", "campaigns/type-s.toml", "--lab", lab)
    assert result.exit_code == 2 and remedy in result.stderr
