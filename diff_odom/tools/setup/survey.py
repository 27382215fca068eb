"""What a robot offers: where it takes commands, and what can serve as a reference."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import DECLARED
from diff_odom.core.settings.parameters import SERIAL_MAX_DUTY, SIDE_COMMAND_TOPICS, TICK_TOPICS
from diff_odom.messages.readings import standard_name
from diff_odom.messages.stack import Stack
from diff_odom.tools.logs.topics import references
from diff_odom.tools.logs.topics.source import Topics, called, choose, of_kinds
from diff_odom.tools.setup.interfaces import TwistInput, User
from diff_odom.tools.setup.questions import ask_choice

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


class MotorInput(NamedTuple):
    twist_input: TwistInput | None  # None for a board that takes a command for each wheel
    parameters: dict[str, Any]  # that were not given
    description: str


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


def find_motors(stack: Stack, values: Mapping[str, Any], user: User | None) -> MotorInput:
    """A board that nobody commands yet; or else what takes velocities. `user` may be asked."""
    subscribers, publishers = stack.graph.subscribers, stack.graph.publishers
    given = values.get("output_topics")
    for names in [given] if given else [SIDE_COMMAND_TOPICS, ["wheel_commands"]]:
        topics = [stack.full_name(name) for name in names]
        if all(topic in subscribers and topic not in publishers for topic in topics):
            return _board(topics, standard_name(subscribers[topics[0]].message_type), values)
    topic = _command_topic(stack, values.get("cmd_vel_topic"), user)
    kind, nodes = stack.command_inputs()[topic]
    text = f"{' and '.join(nodes)}, which follows {standard_name(kind)} on {topic}"
    return MotorInput(TwistInput(topic, kind), {}, text)


def _command_topic(stack: Stack, given: str | None, user: User | None) -> str:
    inputs = stack.command_inputs()
    usual = stack.full_name(given or "cmd_vel")
    if usual in inputs and (given or not user):
        return usual
    listed = [f"{topic} ({', '.join(each.nodes)})" for topic, each in inputs.items()]
    if not inputs or given not in (None, "cmd_vel"):
        others = f" Velocity commands are taken on {' and '.join(listed)}." if inputs else ""
        raise DiffOdomError(
            f"nothing listens to {usual}, nor to a motor board's topics. Start the robot's driver, "
            f"or give -p serial_port:=PORT or -p output_topics:=[LEFT,RIGHT].{others}"
        )
    if len(inputs) == 1:
        return next(iter(inputs))
    if not user:
        raise DiffOdomError(
            f"several topics take velocity commands: {', '.join(listed)}. Choose one with "
            "-p cmd_vel_topic:=TOPIC"
        )
    numbers = [str(number + 1) for number in range(len(listed))]
    for number, text in zip(numbers, listed):
        user.say(f"{number}: {text}")
    return list(inputs)[int(ask_choice(user, "On which shall it send commands?", numbers)) - 1]


def _board(topics: list[str], output_type: str, values: Mapping[str, Any]) -> MotorInput:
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
    return MotorInput(
        None, parameters, f"a motor board on {' and '.join(topics)}, which takes {unit}"
    )


def _best(topics: list[str], usual: str, namespace: str) -> str | None:
    return min(called(topics, usual, namespace) or topics, key=len, default=None)
