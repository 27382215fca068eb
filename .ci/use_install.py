"""Use the `diff_odom` command of this Python's venv: `desk` without ROS, `demo` with it."""

import importlib.util
import json
import math
import subprocess
import sys
from pathlib import Path


def diff_odom(arguments):
    robot = ["--wheel-radius=0.1", "--wheel-separation=0.5", "--json"]
    command = [Path(sys.executable).with_name("diff_odom"), *arguments.split(), *robot]
    return json.loads(subprocess.check_output(command))


def desk():
    assert importlib.util.find_spec("rclpy") is None
    assert diff_odom("corner --radius 1 --angle 90 --speed 1")["left_speed"] == 0.75
    assert diff_odom("predict --left 1 --right 1 --duration 2 --plot path.png")["x"] == 2
    square = diff_odom("umbmark --side 2 --cw -0.05,-0.05 --ccw -0.05,0.05 -o square.yaml")
    assert square["wheel_separation_multiplier"] > 1

    # The odometry of a wider robot is the reference.
    rows = [f"{i / 10},{i / 2 + 6 * math.sin(i / 20)},{i / 2}" for i in range(600)]
    Path("log.csv").write_text("\n".join(["t,left,right", *rows]))
    assert diff_odom("replay log.csv -p wheel_separation_multiplier:=1.1 -o wide.csv")["samples"]
    poses = [",".join(line.split(",")[1:4]) for line in Path("wide.csv").read_text().split()]
    Path("log.csv").write_text("\n".join(map(",".join, zip(["t,left,right", *rows], poses))))
    fitted = diff_odom("calibrate log.csv -o fitted.yaml --plot fit.png")
    assert math.isclose(fitted["wheel_separation_multiplier"], 1.1, rel_tol=1e-4)


def demo():
    result = diff_odom("demo --seconds 2")
    assert min(result["odom_messages"], result["tf_messages"]) > 20
    assert result["final_position_error"] < 0.05 < result["distance"]


if __name__ == "__main__":
    {"desk": desk, "demo": demo}[sys.argv[1]]()
