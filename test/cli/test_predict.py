import math
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from pytest import approx

from diff_odom.cli.prediction_plot import with_sliders
from diff_odom.cli.scenario import Scenario

BASE = ["--base-width", 0.5]


def test_a_right_turn_from_corner_ends_at_the_corner_in_predict(command):
    turn = ["corner", "--radius", 1, "--angle", -90, "--speed", 0.5, *BASE]
    assert "left_angular_speed" not in command.json(*turn)
    assert "(6.2500 rad/s)" in command.text(*turn, "--wheel-radius", 0.1)
    plan = command.json(*turn)
    speeds = ["--left", plan["left_speed"], "--right", plan["right_speed"]]
    end = command.json("predict", *speeds, "--duration", plan["duration"], *BASE)
    assert end == approx({"x": 1, "y": -1, "yaw": -math.pi / 2, "turn_radius": -1})


def test_negative_coefficients_are_taken_as_people_type_them(command):
    end = command.json("predict", "--left", "-0.2,0.1", "--right", "-.2,.1", "--duration", 2, *BASE)
    assert end == approx({"x": -0.2, "y": 0, "yaw": 0})


@pytest.mark.parametrize(
    ("left", "right", "words"),
    [
        (1, 1, "A straight line"),
        (-1, 1, "on the spot"),
        (-1, -3, "0.5 m, about a centre on the left"),
    ],
)
def test_a_constant_motion_is_named(command, left, right, words):
    assert words in command.text(
        "predict", "--left", left, "--right", right, "--duration", 1, *BASE
    )


def test_all_methods_are_compared_and_drawn(command):
    arguments = ["predict", "--left", 0.2, "--right", 0.6, "--duration", 3, *BASE]
    arguments += ["--method", "all", "--step", 0.5]
    errors = [end["position_error"] for end in command.json(*arguments)["methods"].values()]
    assert errors[0] > errors[1] > errors[2] > 1e-12 > errors[3]
    assert "point_and_shoot" in command.text(*arguments, "--plot", "all.png")
    assert Path("all.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("predict --left -inf --right 1 --duration 1", "finite"),
        ("predict --left 1 --right 1 --duration -1", "duration"),
        ("predict --left 1;2 --right 1 --duration 1", "separated by commas"),
        ("corner --radius 1 --angle 90 --speed 0", "speed"),
        ("corner --radius -1 --angle 90 --speed 1", "radius"),
    ],
)
def test_a_mistake_gets_one_line(command, arguments, cause):
    assert cause in command.refusal(*arguments.split(), *BASE)


def test_each_slider_changes_the_plot():
    figure = Figure()
    sliders = with_sliders(figure, Scenario([0.2], [0.4], 3, 0.5, ["midpoint"], 0.5))
    titles = {figure.axes[0].get_title()}
    for slider in sliders.values():
        slider.set_val(slider.val + 0.07)
        titles.add(figure.axes[0].get_title())
    assert len(titles) == 8
