from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

# Resolved, because `colcon build --symlink-install` runs a link to this file.
LISTS = Path(__file__).resolve().parent / "scripts/setup"


def requirements(name):
    lines = (LISTS / name).read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


setup(
    name="diff_odom",
    version="0.5.0",
    description="Wheel odometry, wheel speeds and calibration for differential-drive robots.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["diff_odom*"]),
    package_data={"diff_odom": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/diff_odom"]),
        ("share/diff_odom", ["package.xml"]),
        ("share/diff_odom/launch", glob("launch/*.launch.py")),
        ("share/diff_odom/config", glob("config/*")),
    ],
    install_requires=requirements("desk.txt"),
    extras_require={
        "standalone": [*requirements("jazzy.txt"), "pyserial"],
        "test": requirements("test.txt"),  # colcon chooses pytest because it is listed here
    },
    entry_points={
        "console_scripts": [
            "diff_odom = diff_odom.cli.main:main",
            "odometry_node = diff_odom.nodes.main:odometry_node",
            "wheel_speeds_node = diff_odom.nodes.main:wheel_speeds_node",
            "serial_board_node = diff_odom.nodes.main:serial_board_node",
            "simulator_node = diff_odom.nodes.main:simulator_node",
            "demo_autopilot = diff_odom.nodes.main:demo_autopilot",
        ]
    },
)
