"""Start each node many times on a busy machine, beside a board that is already publishing.

scripts/run python benchmarks/starts.py [STARTS]

Each start must answer a service, and wheel_speeds_node must hear an e_stop and never drive through
one that was pressed before. Six start at a time.
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from diff_odom.demo.isolation import isolate

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from geometry_msgs.msg import Twist
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool, Int16, Int32

from diff_odom.nodes.runtime.messages import twist_message

from support.motors import BOARD
from support.ros import Stage, wait_until

ENCODERS = {"left_encoder": "left_ticks", "right_encoder": "right_ticks"}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def start(name, pressed_before):
    with tempfile.TemporaryDirectory() as folder, closing(Stage(Path(folder))) as stage:
        board = [stage.node.create_publisher(Int32, topic, 1) for topic in ENCODERS.values()]
        planner = stage.node.create_publisher(Twist, "cmd_vel", 1)
        button = stage.node.create_publisher(Bool, "e_stop", LATCHED)
        stage.node.create_timer(0.05, lambda: [each.publish(Int32()) for each in board])
        stage.node.create_timer(0.05, lambda: planner.publish(twist_message(Twist, 0.1, 0, 0)))
        duties = stage.listen(Int16, "left_wheel_command")
        button.publish(Bool(data=pressed_before))
        process = stage.start(name, ENCODERS, BOARD)
        try:
            wait_until(board[1].get_subscription_count, "the subscription")
            if name == "wheel_speeds_node":
                button.publish(Bool(data=True))
                process.wait_for_log("e_stop is true")
            assert stage.set_parameters(name, {"max_plausible_speed": 2.0}).successful
            assert not (pressed_before and any(each.data for each in duties)), "drove while pressed"
            assert "Traceback" not in process.log, "a traceback"
        except AssertionError as error:
            return str(error).splitlines()[0]
    return "right"


if __name__ == "__main__":
    isolate()
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    for node in ("wheel_speeds_node", "odometry_node"):
        with ThreadPoolExecutor(6) as pool:
            results = Counter(pool.map(start, [node] * count, [False, True] * count))
        print(f"RESULT {node}: {dict(results)}", flush=True)
