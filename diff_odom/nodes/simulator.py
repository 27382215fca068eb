"""The stable import path of the simulator's node."""

from diff_odom.demo.simulator import SimulatorNode

__all__ = ["SimulatorNode"]
