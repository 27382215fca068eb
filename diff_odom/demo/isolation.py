"""Keep a trial away from real robots: on loopback, and in a DDS domain of its own."""

import importlib.util
import os
import random
import socket

from diff_odom.core.errors import DiffOdomError

_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_claims: list[socket.socket] = []


def isolate() -> None:
    """Set the environment for this process and its children. Call it before `rclpy.init`."""
    for name in _WAYS_OUT:
        os.environ.pop(name, None)
    os.environ.update(loopback_environment())
    os.environ["ROS_DOMAIN_ID"] = str(_free_domain())


def loopback_environment() -> dict[str, str]:
    if "zenoh" in os.environ.get("RMW_IMPLEMENTATION", ""):
        raise DiffOdomError(
            "rmw_zenoh ignores the discovery range, so a trial could reach a real robot; "
            "set RMW_IMPLEMENTATION=rmw_fastrtps_cpp for the demo and the tests"
        )
    environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    # Humble does not know that variable, nor this package. Later releases warn of the old one.
    if not importlib.util.find_spec("type_description_interfaces"):
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def _free_domain() -> int:
    """One that the user has not chosen, that no local node is in and that no other trial holds."""
    taken = os.environ.get("ROS_DOMAIN_ID")
    domains = [domain for domain in range(50, 101) if str(domain) != taken]
    random.SystemRandom().shuffle(domains)
    for domain in domains:
        first_port = 7400 + 250 * domain  # as RTPS assigns them
        claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", first_port + 10))  # the first participant's
            claim.bind(("127.0.0.1", first_port + 5))  # one that RTPS leaves unused
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        return domain
    return domains[0]
