"""What a robot offers: where it takes commands, and what can serve as a reference."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import DECLARED
from diff_odom.core.settings.parameters import SERIAL_MAX_DUTY, SIDE_COMMAND_TOPICS, TICK_TOPICS
from diff_odom.messages.readings import standard_name
from diff_odom.tools.logs.topics import references
from diff_odom.tools.logs.topics.source import Topics, called, choose, of_kinds
from diff_odom.tools.setup.interfaces import Base, TwistInput

TAPE = "tape"
_SERIAL_BOARD = {
    "left_encoder": TICK_TOPICS[0],
    "right_encoder": TICK_TOPICS[1],
    "publish_joint_states": True,
}


class SensorTopics(NamedTuple):
    lidar: str | None
    imu: str | None
    reference: str  # a topic, two TF frames, or TAPE


class Motors(NamedTuple):
    twist_input: TwistInput | None  # None for a board that takes a command for each wheel
    parameters: dict[str, Any]  # that were not given
    description: str


def full_name(name: str, namespace: str) -> str:
    return name if name.startswith("/") else f"{namespace}/{name}"


def serial_parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those that follow from serial_port, and were not given."""
    if not values.get("serial_port"):
        return {}
    return {name: value for name, value in _SERIAL_BOARD.items() if not values.get("left_encoder")}


def find_sensors(
    source: Topics, values: Mapping[str, Any], asked: str | None, namespace: str
) -> SensorTopics:
    lidar = _best(of_kinds(source, ["LaserScan"]), "scan", namespace)
    imu = _best(of_kinds(source, ["Imu"]), values.get("imu_topic", "imu"), namespace)
    if asked is None or asked == TAPE or ":" in asked:
        return SensorTopics(lidar, imu, asked or lidar or TAPE)
    reference = choose(source, [*references.KINDS, "Imu"], asked, namespace, "--reference")
    is_a_lidar = reference in of_kinds(source, ["LaserScan"])
    return SensorTopics(reference if is_a_lidar else lidar, imu, reference)


def find_motors(base: Base, values: Mapping[str, Any], namespace: str) -> Motors:
    """A board that nobody commands yet; or else whatever follows cmd_vel."""
    subscribed, published = base.subscribed(), base.published()
    given = values.get("output_topics")
    for names in [given] if given else [SIDE_COMMAND_TOPICS, ["wheel_commands"]]:
        topics = [full_name(name, namespace) for name in names]
        if all(topic in subscribed and topic not in published for topic in topics):
            return _board(topics, standard_name(subscribed[topics[0]]), values)
    twists = {t: kind for t, kind in subscribed.items() if standard_name(kind).startswith("Twist")}
    topic = full_name(values.get("cmd_vel_topic", "cmd_vel"), namespace)
    if topic in twists:
        text = f"a base that follows {topic}, as {standard_name(twists[topic])}"
        return Motors(TwistInput(topic, twists[topic]), {}, text)
    others = (
        f" If it listens to {' or '.join(twists)}, give -p cmd_vel_topic:=TOPIC." if twists else ""
    )
    raise DiffOdomError(
        f"nothing listens to {topic}, nor to a motor board's topics. Start the robot's driver, or "
        f"give -p serial_port:=PORT or -p output_topics:=[LEFT,RIGHT].{others}"
    )


def _board(topics: list[str], output_type: str, values: Mapping[str, Any]) -> Motors:
    found: dict[str, Any] = {"output_type": DECLARED["output_type"].parse(output_type)}
    if output_type.startswith("Int"):
        found["output_unit"] = "duty"
    elif output_type != "JointState" and "output_unit" not in values:
        raise DiffOdomError(
            f"{topics[0]} takes a {output_type}, in an unknown unit. Give -p output_unit:=UNIT, "
            "and for a duty -p max_duty:=NUMBER"
        )
    unit = values.get("output_unit", found.get("output_unit", "rad/s"))
    if unit == "duty":
        found["speed_control"] = True
        if output_type.startswith("Int"):
            found["max_duty"] = float(SERIAL_MAX_DUTY)
        unit = f"a duty of up to {(found | dict(values)).get('max_duty', 1):g}"
    parameters = {name: value for name, value in found.items() if name not in values}
    parameters["output_type"] = output_type
    return Motors(None, parameters, f"a motor board on {' and '.join(topics)}, which takes {unit}")


def _best(topics: list[str], usual: str, namespace: str) -> str | None:
    return min(called(topics, usual, namespace) or topics, key=len, default=None)
