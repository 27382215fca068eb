"""Each kind of finding, and its sentence. A finding's topic and figures fill that in."""

from enum import Enum

_TRY_IT = "To try it, command a turn to the left, and see whether the robot turns left."
_DRIVE = "Drive forward and turn both ways by cmd_vel"
_WHEELS = "The left wheel is '{left}' and the right '{right}', on {topic}.{reading}"
_SEPARATION = "By {witness}, the effective separation is {separation:.3g} m"


class Kind(Enum):
    # The wheel data:
    WHEELS = _WHEELS + " That agrees with {witnesses}."
    WHEELS_UNPROVEN = _WHEELS + " The drive does not prove all of that; {needs}."
    WHEELS_BY_DRIVER = "The wheel data is the driver's odometry, on {topic}{others}."
    RIVALS = (
        "The recording fits several readings equally well: {readings}. " + _DRIVE + "; or choose, "
        "with left_encoder and right_encoder or the wheels' names."
    )
    ODD_PATH = "Read so, the robot mostly {motion}. If it drove forward, change {cure}."
    SIDES_UNTESTED = (
        "With no gyro, motors and encoders that are both swapped would not show. " + _TRY_IT
    )
    NO_NUMBERS = "No topic has numbers that could be wheel data. Start the encoders' driver."
    NO_COUNTS = (
        "By {witness} the robot moved, but no count followed that; what changed is: {changed}. "
        "Record the encoders' topic, or give left_encoder and right_encoder, or odom_input."
    )
    NO_PAIR = "Nothing behaves as a pair of wheels does; these changed: {changed}. " + _DRIVE + "."
    NO_MOTION = "The robot never moved, so the sides, directions and unit are not checked."
    NO_ODOMETRY = "odom_input is {topic}, on which no motion was seen."
    SILENT = "Nothing came on {topic}. Start their driver, or record them."
    UNREADABLE = "{topic} cannot be read: {cause}."
    OTHER_TOPIC = (
        "The nodes listen on {expected}, and would hear nothing. Remap joint_states:={topic}; or "
        "launch with namespace:={namespace}, and check with --namespace {namespace}."
    )
    WEAK_ENCODER = (
        "'{weak}' {seen} '{strong}' did. If both wheels turned alike, its encoder is dead or "
        "misses counts: check its plug, both of its channels, and its driver."
    )
    COPIED_POSITION = (
        "The position of '{copy}' is a copy of that of '{original}', though their velocities "
        "differ. Mend the driver; until then, only the velocities hold."
    )
    ODD_JOINT = (
        "The joint '{joint}' does not turn as '{other}' does, and is left out. Unless it is no "
        "driven wheel, its encoder has stopped or counts backward."
    )
    REVERSED_MOTOR = (
        "By {witness}, the robot turns when it is commanded forward, so its {side} motor runs "
        "backward. If another driver runs the motors, reverse it there."
    )
    CROSSED_MOTORS = (
        "By {witness}, the robot turns against the commands on {topic}, so its motors are crossed. "
        "Exchange their cables, or their sides in the driver."
    )

    # The lengths:
    DESCRIBED = "The description has a {name} of {length:.4g} m{contradiction}."
    DESCRIBED_OFFSET = "The root lies {offset:g} m ahead of the axle."
    NO_DESCRIBED_WHEELS = "The description has no pair of wheels."
    BAD_DESCRIPTION = "robot_description is not used: {cause}."
    NO_LENGTHS = "Nothing tells the {names}. Measure, and give {flags}; or --urdf."
    TICKS_UNKNOWN = "The counts are ticks of an unknown size. This scale fits {witness}."
    RADIUS_UNKNOWN = "The wheels' radius is not given. This one fits {witness}."
    NO_SCALE = (
        "Nothing tells the wheels' scale. Give wheel_radius and, for ticks, ticks_per_revolution; "
        "or drive forward by cmd_vel for a guess."
    )
    SCALE_WRONG = (
        "As configured, the wheels on {topic} show {ratio:.3g} times the motion by {witness}."
    )
    SCALE_FITS = "The wheels show {ratio:.0%} of the distance by {witness}, so the unit fits."
    SCALE_DOUBTED = (
        "The wheels show {ratio:.0%} of the distance by {witness}, which may be wrong itself, so "
        "the scale stays. To try it, drive a measured metre; if the odometry is off, check "
        "wheel_radius and ticks_per_revolution."
    )
    NO_USUAL_UNIT = (
        "No usual unit fits the wheels' motion. Measure wheel_radius, and take "
        "ticks_per_revolution from the data sheet."
    )
    SEPARATION = _SEPARATION + "."
    SEPARATION_DIFFERS = _SEPARATION + ", {error:+.0%} from the one in use. `calibrate` is exact."

    # One track against the others:
    HEALTHY = "These agree with each other: {topics}."
    ODD_ONE_OUT = "The odd one out is {source}: {topic} {seen} {witness}. {cure}"
    ONE_OF_TWO = "{topic} {seen} {witness}, and nothing tells which is right. {cure} " + _TRY_IT
    UNCALIBRATED = "{topic} {seen} {witness}, as the wheels do with their nominal lengths."
    GYRO_BIAS = (
        "The gyro on {topic} reads {degrees:+.0f} degrees a minute at rest. Our node takes that "
        "out; for any other reader, calibrate the bias in the IMU's driver."
    )
    DRIFT = "{topic} turns by {degrees:+.0f} degrees a minute while the robot stands. {cause}"
    SLIP = (
        "For {seconds:.1f} s the wheels on {topic} turned while {witness} showed no motion: they "
        "slipped, or the robot pushed against something. No wheel odometry can know that."
    )
    CLOCK = (
        "The stamps on {topic} are {seconds:.2f} s {way} those that the other sources give the "
        "same motion. {cure}"
    )
    LIDAR_PLACE = (
        "By its motion, the lidar on {topic} faces {degrees:.0f} degrees to the left and is "
        "{x:.2f} m ahead of the axle; TF has {tf_degrees:.0f} degrees and {tf_x:.2f} m. Correct "
        "its joint in the URDF; `calibrate` finds the place exactly."
    )

    # The odometry's own guards:
    PROBLEM = "{text}"
    NO_IMU = "heading_source asks for an IMU, but none is published."
    IMU_PROBLEM = "On {topic}: {text}"
    IMU_UNTESTED = "The IMU on {topic} has not been seen to follow a turn yet."
    IMU_USABLE = "The IMU on {topic} agrees with the wheels, and is usable.{advice}"

    # The graph:
    FRAMES = "The odom transform must lead from {odom} to {base}."
    TRANSFORM_TAKEN = (
        "The transform from {odom} to {base} is already published, by {node}. To use ours in its "
        "place, turn it off there and on here."
    )
    TOPIC_TAKEN = "Another node publishes {topic}.{advice}"
    TWO_PUBLISHERS = (
        "{topic} has two publishers{nodes}, whose poses its readers get in turn. Stop one, or give "
        "it another topic; ours has odom_topic."
    )
    TWO_TRANSFORMS = (
        "Two nodes publish the transform from {odom} to {base}{nodes}, so the robot flickers "
        "between two poses. Turn it off in one; ours has enable_odom_tf."
    )
    TWO_PARENTS = (
        "The frame {child} has a second parent, {parent}, so TF's tree breaks. Let the odom "
        "transform lead to the root of the robot's frames."
    )
    LIDAR_UNPLACED = (
        "No transform joins the lidar's frame, {frame}, to {base}, so it does not reach {odom} and "
        "SLAM cannot start. Add its joint to the URDF, or let `setup` find lidar_pose."
    )
    NO_JOINT_STATES = (
        "Nobody publishes the states of the joints {joints}, so their links have no transform."
    )
    FACES_SIDEWAYS = (
        "The description's wheels lie ahead of and behind its root, so the model faces sideways. "
        "In ROS, x is forward and y is left: turn the model."
    )
