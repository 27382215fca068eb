"""The nodes that are compared, as processes whose cost can be read."""

import ctypes
import os
import re
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

from board_load import PARAMETERS

HERE = Path(__file__).parent
GEOMETRY = ["-p", "wheel_radius:=0.1", "-p", "wheel_separation:=0.5"]
CONTROL = ["-p", "speed_control:=true"]
DUTY = ["-p", "output_unit:=duty", "-p", "max_wheel_speed:=10"]
LIBRARIES = [
    *("rcl", "rcutils", "rmw", "rosidl_runtime_c", "m"),
    *(
        f"{package}__rosidl_{part}_c"
        for package in ("nav_msgs", "sensor_msgs", "geometry_msgs", "tf2_msgs")
        for part in ("generator", "typesupport")
    ),
]


def commands(folder):
    """By name. The C node is compiled into `folder`."""
    return {
        "ours": ["odometry_node", "--ros-args", *GEOMETRY],
        "plain": [sys.executable, str(HERE / "plain_node.py"), "--ros-args"],
        "C": [_compile(folder), "--ros-args"],
        "wheel_speeds": ["wheel_speeds_node", "--ros-args", *GEOMETRY],
        "control": ["wheel_speeds_node", "--ros-args", *GEOMETRY, *CONTROL, *DUTY],
        "plain control": [
            sys.executable,
            str(HERE / "plain_wheel_speeds.py"),
            "--ros-args",
            *CONTROL,
        ],
        "plain speeds": [sys.executable, str(HERE / "plain_wheel_speeds.py"), "--ros-args"],
    }


def board_pairs():
    """The odometry and the wheel speeds for the robot of docs/board.md, by name."""
    values = [part for name, value in PARAMETERS.items() for part in ("-p", f"{name}:={value}")]
    plain = [sys.executable, str(HERE / "plain_board.py")]
    return {
        "ours": [[node, "--ros-args", *values] for node in ("odometry_node", "wheel_speeds_node")],
        "plain": [[*plain, node, "--ros-args"] for node in ("odometry", "speeds")],
    }


def _compile(folder):
    prefixes = [Path(prefix) for prefix in os.environ["AMENT_PREFIX_PATH"].split(os.pathsep)]
    folders = [str(prefix / "lib") for prefix in prefixes] + [sysconfig.get_config_var("LIBDIR")]
    options = [f"-I{path}" for prefix in prefixes for path in prefix.glob("include/*/")]
    options += [f"-L{path}" for path in folders] + [f"-Wl,-rpath,{':'.join(folders)}"]
    # The wheels' libraries refer to Python's.
    options += ["-Wl,--allow-shlib-undefined,--no-as-needed"]
    options += [f"-l{name}" for name in [*LIBRARIES, f"python{sysconfig.get_python_version()}"]]
    binary = str(Path(folder, "floor_node"))
    subprocess.run(["cc", "-O2", HERE / "floor_node.c", "-o", binary, *options], check=True)
    return binary


class Process(subprocess.Popen):
    def __init__(self, command):
        super().__init__(command, stderr=subprocess.DEVNULL)
        self._clock = ctypes.c_int()
        ctypes.CDLL(None).clock_getcpuclockid(self.pid, ctypes.byref(self._clock))

    def __exit__(self, *error):
        self.terminate()
        super().__exit__(*error)

    def cpu(self):
        """Seconds so far, of all its threads."""
        return time.clock_gettime(self._clock.value)

    def memory(self):
        """Resident, in MB."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1000
