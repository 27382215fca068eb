import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from diff_odom.tools.logs.tables.cells import MAX_LINE

from support.boards import SMALL, THE_L, Board, legs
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
        ("t,left,left,right\n", "line 1: it names the column 'left' twice"),
        ("t (min),left,right\n", "must be in ms or ns or s or us"),
        ("t,enc_l,left_pos,right\n", "left could be 'enc_l' or 'left_pos'"),
        ("t,left_ticks,right_ticks\n", "ticks_per_revolution"),
        ("t,left,right\n1,0,0\n2,1,5,1,5\n", "line 3: it has 5 cells for 3 columns"),
        ("t,left,right\n1,0,0\n2,1\n", "line 3: it has 2 cells"),
        ("t,left,right\n1,0,0\n\n2,abc,1\n", "line 4: 'abc' is not a number"),
        ("t,left,right\n# a comment\n#VALUE!,0,0\n", "line 3: '#VALUE!' is not a number"),
        ("t\tleft\tright\n1\t1,234\t0\n", "line 2: the ',' in '1,234' may be"),
        ("t;left;right\n1,5;1.234;0\n", "line 2: the '.' in '1.234' may be"),
        ("\0\1\2" * 50, "no header"),
        pytest.param("t,left,right\n" + "1" * 2 * MAX_LINE, "line 2 is longer", id="long"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line_and_cause(command, text, cause):
    Path("log.csv").write_text(text)
    assert cause in command.refusal(*REPLAY)


SAMPLES = [(t, *angles) for t, _, _, angles in Board(rate=50).samples(legs(*THE_L), 20)]
JOINTS = "left_wheel_joint,right_wheel_joint"


def clock(t):
    minutes, seconds = divmod(23 * 3600 + 59 * 60 + 55 + round(t, 3), 60)
    return f"{minutes // 60 % 24:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def nanoseconds(t):
    return 1760000000 * 10**9 + round(t * 1e9)


AS_PEOPLE_HAVE_THEM = {
    "time (ms),left,right": lambda t, a, b: f"{t * 1000:.0f},{a},{b}",
    "t_ms,enc_l,enc_r": lambda t, a, b: f"{t * 1000:.0f},{a},{b}",
    "micros;pwmL;RightEncoder;LeftEncoder": lambda t, a, b: f"{t * 1e6:.0f};99;{b};{a}",
    "Timestamp,left_vel,leftwheel_deg,rightwheel_deg": lambda t, a, b: (
        f"{nanoseconds(t) // 10**6},1,{math.degrees(a)},{math.degrees(b)}"
    ),
    "sec,nanosec,L [mm],R [mm]": lambda t, a, b: (
        f"{t // 1:.0f},{t % 1 * 1e9:.0f},{a * 50},{b * 50}"
    ),
    "time,left,right\ns,m,m": lambda t, a, b: f"{t},{a / 20},{b / 20}",
    "": lambda t, a, b: "{},{},,{},{},{},5.0,5.0".format(
        *divmod(nanoseconds(t), 10**9), JOINTS, a, b
    ),
    "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.name0,field.name1,"
    "field.position0,field.position1": lambda t, a, b: (
        f"5,1,{nanoseconds(t)},,right_wheel_joint,left_wheel_joint,{b},{a}"
    ),
    "__time,/imu/angular_velocity/z,/joint_states/header/stamp,"
    "/joint_states/left_wheel_joint/position,"
    "/joint_states/left_wheel_joint/velocity,"
    "/joint_states/right_wheel_joint/position": lambda t, a, b: (
        f"{t},,{t},{a},1,{b}\n{t + 0.007},0.1,,,,"
    ),
    "timestamp,left,right": lambda t, a, b: f"{clock(t)},{a},{b}",
    "datetime,left,right": lambda t, a, b: f"2026-03-0{1 + (t >= 5)}T{clock(t)}+02:00,{a},{b}",
}


def replays_the_l(command, *arguments):
    result = command.json("replay", "log.csv", *arguments, "-o", "out.csv")
    assert (result["x"], result["y"], result["yaw"]) == approx((2, 1, math.pi / 2), abs=1e-3)
    assert np.loadtxt("out.csv", delimiter=",", skiprows=1)[150:450, 4] == approx(0.25, rel=1e-3)
    return result["warnings"]


def write(header, row):
    Path("log.csv").write_text("\n".join([header, *(row(*sample) for sample in SAMPLES), ""]))


@pytest.mark.parametrize("header", AS_PEOPLE_HAVE_THEM)
def test_a_log_as_people_have_it_gives_the_clean_result(command, header):
    write(header, AS_PEOPLE_HAVE_THEM[header])
    radius = [] if "s,m,m" in header else ["--wheel-radius=0.05"]
    assert replays_the_l(command, *radius, "--base-width=0.3") == []
    assert "log.csv: read" in command.run("replay", "log.csv", *flags(SMALL))[2]


def test_milliseconds_that_nobody_names_get_a_warning_and_a_flag(command):
    write("time,left,right", lambda t, a, b: f"{1500 + t * 1000:.0f},{a},{b}")
    assert "--time-unit" in command.json("replay", "log.csv", *flags(SMALL))["warnings"][0]
    assert replays_the_l(command, *flags(SMALL), "--time-unit", "ms") == []


@pytest.mark.parametrize("cut", [b"20.02,5", b"20.02,55.2,6"])
def test_a_serial_capture_loses_only_its_bad_lines(command, cut):
    write("t,left,right", lambda t, a, b: f"{t},{a},{b}" + "\nbattery low" * (t == 5))
    noise = b"\xe0\x00\x80,\n\xfc\x01\xff"
    Path("log.csv").write_bytes(noise + Path("log.csv").read_bytes() + cut)
    (warning,) = replays_the_l(command, *flags(SMALL))
    assert "left out" in warning and "(2 dropped)" in warning


@pytest.mark.parametrize(
    ("header", "factor"),
    [("t,left,right", 1), ("t,v_left (m/s),v_right (m/s)", 0.1), ("t,rpm_l,rpm_r", 60 / math.tau)],
)
def test_a_table_of_speeds_is_integrated(command, header, factor):
    rows = [f"{step / 10},{4 * factor},{6 * factor}" for step in range(11)]
    Path("log.csv").write_text("\n".join([header, *rows, ""]))
    result = command.json(*REPLAY, "-p", "position_feedback:=false")
    assert (result["distance"], result["yaw"]) == approx((0.5, 0.4))
