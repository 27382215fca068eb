"""What holds the project together."""

import ast
import re
import subprocess
import sys

import pytest

from support.data import ROOT

ROS = r"rclpy|rcl_interfaces|builtin_interfaces|launch|ament_index|\w+_msgs|std_srvs"
DESK = r"scipy|matplotlib|rosbags|tqdm"
FORBIDDEN = {
    "standalone": rf"diff_odom|{ROS}|{DESK}",
    "core": rf"{ROS}|{DESK}|yaml|time$|datetime|pathlib|os$",
    "messages": rf"{ROS}|{DESK}",
    "files": rf"{ROS}|{DESK}",
    "parameter_files": rf"{ROS}|{DESK}|ruamel",
    "launch_files": DESK,
    "tools": "matplotlib|tqdm",
    "nodes": DESK,
    "demo": DESK,
    "cli": ROS,
}
# A folder may import from those before it.
ORDER = [
    "standalone",
    *("core.model", "core.settings", "core.encoders", "core.heading", "core.odometry"),
    *("core.command", "messages", "files", "parameter_files"),
    *("nodes.serial", "nodes.runtime", "nodes.fast_paths", "nodes.topics", "nodes"),
    *(
        "tools.calibration",
        "tools.logs",
        "tools.logs.topics",
        "tools.logs.bags",
        "tools.logs.tables",
    ),
    *("tools.logs.playing", "tools.observation", "tools.check", "tools.setup"),
    *("demo", "launch_files", "cli"),
]
STABLE_PATH = ROOT / "diff_odom/nodes/simulator.py"  # only names the demo's class


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def folder_of(module):
    return max(
        (name for name in ORDER if f"{module}.".startswith(f"diff_odom.{name}.")), default=""
    )


@pytest.mark.parametrize("folder", ORDER)
def test_imports_point_one_way(folder):
    files = set(ROOT.joinpath("diff_odom", *folder.split(".")).glob("*.py")) - {STABLE_PATH}
    found = {name for path in files for name in imports(path)}
    assert found
    assert [name for name in found if folder_of(name) in ORDER[ORDER.index(folder) + 1 :]] == []
    assert [name for name in found if re.match(FORBIDDEN[folder.partition(".")[0]], name)] == []
    if folder.startswith("core"):
        assert [name for name in found if re.match(r"diff_odom\.(?!core)", name)] == []


def test_every_folder_has_its_place_in_the_order():
    folders = {path.parent for path in (ROOT / "diff_odom").glob("*/**/__init__.py")}
    names = {".".join(folder.relative_to(ROOT / "diff_odom").parts) for folder in folders}
    assert names == {"core", "tools", *ORDER}


def test_the_command_and_the_api_load_neither_ros_nor_the_desk_libraries():
    code = "import sys, diff_odom.cli.main, diff_odom.motion; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert [name for name in loaded if re.match(f"{ROS}|{DESK}", name)] == []


def test_the_parameter_reference_is_what_the_declarations_say(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/write_reference", tmp_path], check=True)
    for name in ("docs/parameters.md", "config/full.yaml"):
        assert (ROOT / name).read_text() == (tmp_path / name).read_text(), (
            "run scripts/write_reference"
        )


def test_the_manuals_links_lead_somewhere():
    links = [
        (page.parent / path if path else page, anchor)
        for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert links
    assert [target for target, _ in links if not target.exists()] == []
    assert [(target, name) for target, name in links if name and name not in anchors(target)] == []


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_version_is_the_same_everywhere():
    shown = subprocess.check_output([sys.executable, "-m", "diff_odom", "--version"], cwd=ROOT)
    version = shown.decode().split()[1]
    assert f"<version>{version}</version>" in (ROOT / "package.xml").read_text()
    assert f'version="{version}"' in (ROOT / "setup.py").read_text()


def test_no_test_module_skips_as_it_is_imported():
    """With ROS's launch_testing installed, that would skip the whole run."""
    for path in (ROOT / "test").rglob("*.py"):
        top = [n for n in ast.parse(path.read_text()).body if isinstance(n, ast.Expr | ast.Assign)]
        assert not re.search(r"importorskip|allow_module_level", "".join(map(ast.unparse, top))), (
            path
        )


def test_the_oldest_environment_pins_every_python_dependency():
    on_pypi = {"yaml": "pyyaml", "serial": "pyserial"}
    keys = re.findall(r">python3-(\w+)<", (ROOT / "package.xml").read_text())
    pinned = re.findall(r"^(\w+)==", (ROOT / ".ci/ubuntu_22_04.txt").read_text(), re.M)
    assert keys and {on_pypi.get(key, key) for key in keys} <= set(pinned)
