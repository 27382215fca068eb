from pathlib import Path

import pytest
from pytest import approx

from diff_odom.logs.cells import MAX_LINE

from support.command import flags
from support.odometry import ROBOT

REPLAY = ["replay", *flags(ROBOT), "log.csv"]
CLEAN = "t,left,right,x,y,yaw\n0.5,0,0,0,0,0\n1.0,1.5,2.25,,,\n1.5,-2.5,4.0,0.1,0.2,1.3\n"
SAVED_AS = {
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs and CRLF": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode(),
    "capitals and spaces": CLEAN.upper().replace(",", " , ").encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n").encode(),
    "a title in Latin-1": ("Gerät 7, run 2\n" + CLEAN).encode("latin-1"),
    "quotes": "".join(f'"{line}"\n'.replace(",", '","') for line in CLEAN.split()).encode(),
    "units": CLEAN.replace("t,left", "Time (s),left [rad]").encode(),
    "no last newline": CLEAN.strip().encode(),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_table_as_people_save_it_gives_the_same_result(command, how):
    Path("log.csv").write_text(CLEAN)
    clean = command.json(*REPLAY)
    assert (clean["samples"], clean["yaw"], clean["final_heading_error"]) == approx((3, 1.3, 0))
    Path("log.csv").write_bytes(SAVED_AS[how])
    assert command.json(*REPLAY) == clean


def test_half_a_reference_is_pointed_out(command):
    Path("log.csv").write_text("t,left,right,x,y,yaw\n1,0,0,0,0,\n2,1,1,0.1,0,\n")
    assert ["x, y and yaw" in warning for warning in command.json(*REPLAY)["warnings"]] == [True]


def test_columns_can_be_named_and_hold_increments(command):
    Path("log.csv").write_text("a,0,0,0\nb,1,2,1\nc,2,2,1\n")
    result = command.json(*REPLAY, "--columns", "_,t,right,left", "--increments")
    assert (result["distance"], result["yaw"]) == approx((0.3, 0.4))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("t,left,right\n", "no usable wheel sample"),
        ("1,2,3\n", "--columns"),
        ("t,left,left,right\n", "line 1 names the column 'left' twice"),
        ("t (ms),left,right\n", "must be in s"),
        ("t,left,right\n1,0,0\n2,1,5,1,5\n", "line 3: it has 5 cells for 3 columns"),
        ("t,left,right\n1,0,0\n2,1\n", "line 3: it has 2 cells"),
        ("t,left,right\n1,0,0\n\n2,abc,1\n", "line 4: 'abc' is not a number"),
        ("t,left,right\n# a comment\n#VALUE!,0,0\n", "line 3: '#VALUE!' is not a number"),
        ("t\tleft\tright\n1\t1,234\t0\n", "line 2: the ',' in '1,234' may be"),
        ("t;left;right\n1,5;1.234;0\n", "line 2: the '.' in '1.234' may be"),
        ("t,left,right\n1,0,0\0\n", "line 2 is not text"),
        pytest.param("t,left,right\n" + "1" * 2 * MAX_LINE, "line 2 is longer", id="long"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line_and_cause(command, text, cause):
    Path("log.csv").write_text(text)
    assert cause in command.refusal(*REPLAY)
