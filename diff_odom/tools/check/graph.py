"""Findings on the stack: one publisher for each topic, one parent for each frame, nothing loose."""

from typing import Any

from diff_odom.messages.stack import Motion, Stack
from diff_odom.tools.check.report import Basis, Report
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.observation.observation import Observation
from diff_odom.tools.observation.urdf import Description


def fit_into(
    stack: Stack, observation: Observation, description: Description | None, report: Report
) -> None:
    """The parameters with which our node leaves the others their topic and their transform."""
    if frames := stack.frames_for(report.settings()):
        odom, base = frames["odom_frame_id"], frames["base_frame_id"]
        report.add(Basis.READ, Kind.FRAMES, mend=frames, odom=odom, base=base)
    settings = report.settings()
    if (theirs := stack.others_transform(*settings.frames)) and settings.enable_odom_tf:
        mend, node = {"enable_odom_tf": False}, stack.name_of(theirs)
        odom, base = theirs[:2]
        report.add(Basis.READ, Kind.TRANSFORM_TAKEN, "/tf", mend, odom=odom, base=base, node=node)
    if (free := stack.topic_for(settings)) != settings.odom_topic:
        topic = stack.full_name(settings.odom_topic)
        if theirs or not report.given:
            report.add(Basis.READ, Kind.TOPIC_TAKEN, topic, {"odom_topic": free}, advice="")
        else:  # a file that works for its user stays
            advice = f" If ours runs beside it, it needs odom_topic: {free}."
            report.add(Basis.READ, Kind.TOPIC_TAKEN, topic, advice=advice)
    _check_lidars(stack, observation, report)
    if description:
        _check_joints(observation, description, report)


def check_graph(stack: Stack, report: Report) -> None:
    topics = [each.topic for each in stack.odometries]
    for topic in dict.fromkeys(topics):
        nodes = stack.publishers_of(topic)
        leaps = any(each.is_doubled for each in stack.odometries if each.topic == topic)
        if leaps or topics.count(topic) > 1 or len(nodes) > 1:
            report.add(Basis.FAULT, Kind.TWO_PUBLISHERS, topic, nodes=_listed(nodes))
    for each in stack.transforms:
        if each.is_doubled:
            figures: dict[str, Any] = {"odom": each.parent, "base": each.child}
            figures["nodes"] = _listed(_transform_publishers(stack, each))
            report.add(Basis.FAULT, Kind.TWO_TRANSFORMS, "/tf", **figures)
    for child, parent in stack.second_parents:
        report.add(Basis.FAULT, Kind.TWO_PARENTS, "/tf", child=child, parent=parent)


def _check_lidars(stack: Stack, observation: Observation, report: Report) -> None:
    if not (stack.graph.publishers or stack.static.links):  # tf_static may not have been recorded
        return
    odom, base = report.settings().frames
    for topic, (_, scans) in observation.scans.items():
        frame = scans[0].frame
        ancestors = filter(None, (odom, base, report["lidar_frame_id"].strip("/")))
        if not any(stack.reaches(frame, each) for each in ancestors):
            report.add(Basis.FAULT, Kind.LIDAR_UNPLACED, topic, frame=frame, base=base, odom=odom)


def _check_joints(observation: Observation, description: Description, report: Report) -> None:
    wheels = description.wheels(report["left_wheel_names"], report["right_wheel_names"]) or ()
    published = {each.name for each in observation.channels.values() if each.is_joint}
    comes_from_elsewhere = report["left_encoder"] or report["odom_input"]
    are_published = published & {*wheels} or report["publish_joint_states"]
    if wheels and comes_from_elsewhere and not are_published:
        names = {"left_wheel_names": wheels[:1], "right_wheel_names": wheels[1:]}
        mend = names | {"publish_joint_states": True} if report["wheel_radius"] else {}
        report.add(Basis.READ, Kind.NO_JOINT_STATES, mend=mend, joints=" and ".join(wheels))


def _transform_publishers(stack: Stack, transform: Motion) -> tuple[str, ...]:
    """Those of /tf that also publish an odometry of its frames, if that makes two; or else all."""
    nodes = stack.publishers_of(stack.tf_topic)
    odometries = [each for each in stack.odometries if each[:2] == transform[:2]]
    likely = {node for each in odometries for node in stack.publishers_of(each.topic)} & {*nodes}
    return tuple(sorted(likely)) if len(likely) > 1 else nodes


def _listed(nodes: tuple[str, ...]) -> str:
    return f" ({', '.join(nodes)})" if nodes else ""
