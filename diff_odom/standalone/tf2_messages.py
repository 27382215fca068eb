"""Generate `tf2_msgs` for a ROS 2 that was installed from wheels, which lack it.

This is set-up, not product: it imports nothing of the package, and also runs as a script.
"""

import importlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

_SOURCES = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "package.xml": """<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>The message type of /tf.</description>
  <maintainer email="maintainers@diff-odom.example">The diff_odom maintainers</maintainer>
  <license>Apache-2.0</license>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
""",
}


def ensure_tf2_msgs() -> None:
    """Install `tf2_msgs` beside the ROS wheels, unless it is there or ROS is not from wheels."""
    if importlib.util.find_spec("ros_wheels_bootstrapper") is None:
        return
    prefix = Path(sys.prefix)
    unfinished = prefix / "share" / "tf2_msgs.unfinished"
    if importlib.util.find_spec("tf2_msgs") and not unfinished.exists():
        return
    _check_tools()
    print("      compiling tf2_msgs (once; about 15 s)", file=sys.stderr, flush=True)
    try:
        unfinished.touch()
        _point_exports_at_this_python(prefix)
        _build(prefix)
        unfinished.unlink()
    except OSError as error:
        sys.exit(f"diff_odom: cannot install tf2_msgs ({error}); use a venv that you can write to.")
    importlib.invalidate_caches()


def _check_tools() -> None:
    present = {
        "a C++ compiler": shutil.which(os.environ.get("CXX", "c++").split()[0]),
        "CMake": shutil.which("cmake"),
        "make": shutil.which("make"),
        "the Python headers": Path(sysconfig.get_path("include"), "Python.h").exists(),
    }
    if missing := [tool for tool, found in present.items() if not found]:
        sys.exit(
            f"diff_odom: generating tf2_msgs needs {' and '.join(missing)}; "
            "run 'sudo apt install build-essential cmake python3-dev' and try again."
        )


def _point_exports_at_this_python(prefix: Path) -> None:
    """The wheels' CMake exports name the include folders of the machine that built them."""
    import numpy

    folders = {
        r"/opt/python/[^;\"]*/numpy/_?core/include": numpy.get_include(),
        r"/opt/python/[^;\"]*/include/python[\d.]+": sysconfig.get_path("include"),
    }
    for export in prefix.glob("share/*/cmake/*.cmake"):
        text = original = export.read_text()
        for theirs, ours in folders.items():
            text = re.sub(theirs, ours, text)
        if text != original:
            # A new file, because an installer may have linked the old one to its cache.
            patched = export.with_suffix(".patched")
            patched.write_text(text)
            patched.replace(export)


def _build(prefix: Path) -> None:
    environment = {**os.environ, "AMENT_PREFIX_PATH": str(prefix), "CMAKE_PREFIX_PATH": str(prefix)}
    options = [
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DCMAKE_BUILD_TYPE=Release",
        "-DBUILD_TESTING=OFF",
    ]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in _SOURCES.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text)
        for arguments in (
            ["-S", ".", "-B", "build", *options],
            ["--build", "build", "--parallel", str(os.cpu_count() or 1)],
            ["--install", "build"],
        ):
            done = subprocess.run(
                ["cmake", *arguments], cwd=folder, env=environment, capture_output=True, text=True
            )
            if done.returncode:
                sys.exit(f"{done.stderr[-3000:]}\ndiff_odom: CMake could not build tf2_msgs.")


if __name__ == "__main__":
    if sys.argv[1:] == ["--check-tools"]:
        _check_tools()
    else:
        ensure_tf2_msgs()
