"""What our nodes cost, beside plain rclpy nodes and a C node, over real DDS.

scripts/run python benchmarks/nodes.py
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rclpy
from board_load import BoardTraffic
from contestants import GEOMETRY, Process, board_pairs, commands
from traffic import Traffic

from diff_odom.demo.isolation import isolate


class Entry(NamedTuple):
    node: str
    rate: int = 200
    joints: int = 2
    setting: str = ""
    partner: str = ""  # a second node, whose cost is added


SIMULATED, CEILING = "use_sim_time:=true", "publish_rate:=50"
GYRO = "heading_source:=imu_rate"
# Each load's entries. The first is divided by each of the others.
LOADS = {
    "200Hz": [Entry("ours"), Entry("plain"), Entry("C")],
    "robot": [
        Entry("ours", 100, 2, GYRO, "wheel_speeds"),
        Entry("plain", 100, 2, GYRO, "plain speeds"),
    ],
    "control": [
        Entry("ours", 100, 2, GYRO, "control"),
        Entry("plain", 100, 2, GYRO, "plain control"),
    ],
    "1kHz": [Entry("ours", 1000, setting=CEILING), Entry("C", 1000)],
    "30joints": [Entry("ours", joints=30), Entry("ours")],
    "simtime": [Entry(node, setting=SIMULATED) for node in ("ours", "plain", "wheel_speeds")],
}
BOARD_LOADS = ("board", "parked")
ALL_LOADS = [*LOADS, *BOARD_LOADS, "serial", "million"]
COLUMNS = {
    "cpu": "CPU us/sample",
    "second": "of it cmd_vel",
    "median": "latency us",
    "p99": "99% us",
    "lost": "lost",
    "memory": "MB",
    "start": "start-up s",
}


@contextmanager
def running(commands, entry):
    """Yields the process, its traffic and the seconds that it took to give its first output."""
    traffic = Traffic(entry.joints, entry.setting == SIMULATED, bool(entry.partner))
    with closing(traffic), ExitStack() as stack:
        command, namespace = commands[entry.node], ["-r", f"__ns:={traffic.namespace}"]
        partner = entry.partner and stack.enter_context(
            Process(commands[entry.partner] + namespace)
        )
        setting = ["-p", entry.setting] if entry.setting else []
        start = time.monotonic()
        with Process([*command, *namespace, *setting]) as process:
            process.partner = partner
            while not traffic.latencies and entry.node != "wheel_speeds":
                if process.poll() is not None:
                    raise SystemExit(f"{command[0]} has ended; run it by hand to see why")
                traffic.run(entry.rate, 0.01)
            start = time.monotonic() - start
            traffic.run(entry.rate, 2)
            yield process, traffic, start


def measure(command, entry, seconds, folder):
    with running(command, entry) as (process, traffic, start):
        first, cpu = len(traffic.sent), process.cpu()
        second = process.partner and process.partner.cpu()
        traffic.run(entry.rate, seconds)
        second = process.partner and process.partner.cpu() - second
        cpu, stamps = process.cpu() - cpu, [stamp for stamp, *_ in traffic.sent[first:]]
        traffic.listen_until(time.monotonic() + 0.6)
        result = {"cpu": cpu / len(stamps) * 1e6, "memory": process.memory()}
        if second:
            result["second"] = second / len(stamps) * 1e6
            result["cpu"] += result["second"]
        if latencies := [traffic.latencies[s] for s in stamps if s in traffic.latencies]:
            result["median"], result["p99"] = np.percentile(latencies, [50, 99]) * 1e6
            result["start"] = start
            if entry.setting == CEILING:
                result["mm from replay"] = 1000 * distance_from_replay(traffic, folder)
                result["service ms"] = 1000 * traffic.service_time(entry.rate)
            else:
                result["lost"] = len(stamps) - len(latencies)
    return result


def distance_from_replay(traffic, folder):
    heard, table = min(traffic.latencies), Path(folder, "sent.csv")
    rows = [f"{t}e-9,{left},{right}" for t, left, right in traffic.sent if t >= heard]
    table.write_text("\n".join(["t,left,right", *rows]))
    end = json.loads(subprocess.check_output(["diff_odom", "replay", table, *GEOMETRY, "--json"]))
    return math.dist(traffic.displacement(), (end["x"], end["y"]))


def report(name, entries, rounds):
    """Medians over the rounds; of lost samples and of checks, the worst."""
    print(f"\n{name:28}" + "".join(f"{title:>15}" for title in COLUMNS.values()))
    for entry in entries:
        values = {key: [r[key] for r in rounds[entry] if key in r] for key in rounds[entry][0]}
        shown = {key: (max if key == "lost" else np.median)(v) for key, v in values.items()}
        cells = "".join(f"{shown[key]:15.4g}" if key in shown else " " * 15 for key in COLUMNS)
        checks = [f"{key} {max(v):.2g}" for key, v in values.items() if key not in COLUMNS]
        print(f"{f'{entry.node}, {entry.joints} joints':28}{cells}", *checks, sep="  ")
    for other in entries[1:]:
        cells = ""
        for key in COLUMNS:
            pairs = zip(rounds[entries[0]], rounds[other])
            ratios = [a[key] / b[key] for a, b in pairs if key != "lost" and key in a and key in b]
            cells += f"{np.median(ratios):15.2f}" if ratios else " " * 15
            if key == "cpu":
                spread = f"(CPU {min(ratios):.2f} to {max(ratios):.2f})"
        print(f"{f'  over {other.node}, {other.joints} joints':28}{cells}  {spread}", flush=True)


def measure_board(pair, parked, seconds):
    """The share of a core that each of the two nodes takes."""
    with closing(BoardTraffic(parked)) as traffic, ExitStack() as stack:
        namespace = ["-r", f"__ns:={traffic.namespace}"]
        processes = [stack.enter_context(Process(command + namespace)) for command in pair]
        while not traffic.outputs:
            if any(process.poll() is not None for process in processes):
                raise SystemExit("a node has ended; run it by hand to see why")
            traffic.run(0.1)
        traffic.run(5)  # for the looks that the nodes take at their start
        before, counts = [process.cpu() for process in processes], traffic.counts[0]
        traffic.run(seconds)
        if (traffic.counts[0] == counts) != parked:
            raise SystemExit("the robot did not do as it was told")
        return [(process.cpu() - cpu) / seconds for process, cpu in zip(processes, before)]


def compare_boards(load, pairs, rounds, seconds):
    shares = {name: [] for name in pairs}
    for name in list(pairs) * rounds:
        shares[name].append(measure_board(pairs[name], load == "parked", seconds))
    print(f"\n{load:12}{'odometry %':>15}{'wheel speeds %':>15}{'over plain':>15}")
    for name, rows in shares.items():
        odometry, speeds = 100 * np.median(rows, axis=0)
        ratios = np.sum(rows, axis=1) / np.sum(shares["plain"], axis=1)
        spread = f"({min(ratios):.2f} to {max(ratios):.2f})"
        print(
            f"{name:12}{odometry:15.2f}{speeds:15.2f}{np.median(ratios):15.2f}  {spread}",
            flush=True,
        )


def serial_board(seconds):
    """The whole robot of docs/board.md, driving on a simulated board on a pseudo-terminal."""
    sys.path.append(str(Path(__file__).parents[1] / "test"))
    from support.serial_board import SerialBoard

    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        board = SerialBoard(Path(folder, "port"))
        stack.callback(board.unplug)
        traffic = stack.enter_context(closing(BoardTraffic(parked=False, counts=False)))
        more = ["-r", f"__ns:={traffic.namespace}", "-p", f"serial_port:={board.link}"]
        nodes = [*board_pairs()["ours"], ["serial_board_node", "--ros-args"]]
        processes = [stack.enter_context(Process(command + more)) for command in nodes]
        traffic.run(8)
        before, outputs = [process.cpu() for process in processes], traffic.outputs
        traffic.run(seconds)
        odometry, _, serial = (process.cpu() - cpu for process, cpu in zip(processes, before))
    rate = (traffic.outputs - outputs) / seconds
    print(f"\nserial_board_node at {rate:.0f} Hz, over the odometry: {serial / odometry:.2f}")


def soak(command):
    entry = Entry("ours", 4000)
    with running(command, entry) as (process, traffic, _):
        traffic.run(entry.rate, 60)
        early = process.memory()
        while len(traffic.latencies) < 1_000_000:
            traffic.run(entry.rate, 1)
        late = process.memory()
    print(
        f"\n{early:.1f} MB after a minute, {late:.1f} after a million samples: {late / early:.3f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--load", action="append", choices=ALL_LOADS, help="default: all")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=5, help="of each node in each round")
    options = parser.parse_args()
    isolate()
    rclpy.init(args=[])
    with tempfile.TemporaryDirectory() as folder:
        command = commands(folder)
        for name in options.load or ALL_LOADS:
            if name in BOARD_LOADS:
                compare_boards(name, board_pairs(), options.rounds, options.seconds)
                continue
            if name == "serial":
                serial_board(options.rounds * options.seconds)
                continue
            if name == "million":
                soak(command)
                continue
            rounds = defaultdict(list)
            for entry in LOADS[name] * options.rounds:
                rounds[entry].append(measure(command, entry, options.seconds, folder))
            report(name, LOADS[name], rounds)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
