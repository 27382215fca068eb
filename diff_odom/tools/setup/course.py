"""The drive that calibrates against a sensor: to and fro across a circle, and never backward.

So a lidar that looks only ahead sees where it goes, and a base that cannot reverse need not.
"""

import math
from collections.abc import Callable

from diff_odom.core.progress import Progress
from diff_odom.tools.setup.pace import Leg
from diff_odom.tools.setup.pilot import End, Move, Pilot

RADIUS = 0.9  # m around the start
_UNSEEN_RADIUS = 0.6  # m, if only the wheels tell where the robot is
_TIME_BUDGET = 84.0  # s of all driving, for a robot that keeps the pace
_MIN_CROSSINGS = 2
_CURVE = 0.35, 0.6  # m and rad
_PAUSE = 1.2  # s, about, that each leg takes beyond its own
# For each crossing: the way of the turn before it, and whether it begins with a curve.
_CROSSINGS = [(1, False), (-1, True), (1, True), (-1, False)]


class Course:
    """`on_move` is told each."""

    def __init__(self, pilot: Pilot, on_move: Callable[[Move], None]) -> None:
        self._pilot = pilot
        self._on_move = on_move
        self._radius = RADIUS if pilot.surroundings.mounting.forward else _UNSEEN_RADIUS

    def drive(self, progress: Progress) -> None:
        pilot, limits = self._pilot, self._pilot.limits
        begun = pilot.seconds
        pilot.on_time = lambda seconds: progress((seconds - begun) / max(_TIME_BUDGET - begun, 60))
        self._to_the_edge()
        for number, (side, curves) in enumerate(_CROSSINGS):
            crossing = math.pi / limits.turn_rate + 2 * self._radius / limits.speed + 3 * _PAUSE
            spare = _TIME_BUDGET - pilot.seconds - crossing
            if number >= _MIN_CROSSINGS and spare < 0:
                break
            # By itself, for the lidar sees the same walls after it; and against the next turn, so
            # that where it sees none, their errors do not add up.
            whole_turn = limits.spin(-side * math.tau)
            if number == 0 or (number == 1 and spare > whole_turn.seconds):
                self._follow(whole_turn)
            lead = side * _CURVE[1] / 2 if curves else 0.0  # so that the curve leads to the middle
            self._face_the_middle(side, lead)
            if curves:
                self._follow(limits.curve(_CURVE[0], -side * _CURVE[1]))
            self._to_the_edge()
        pilot.on_time = lambda seconds: None

    def _face_the_middle(self, side: int, lead: float) -> None:
        around = self._pilot.surroundings
        angle = side * ((side * (around.turn_to(0j) + lead)) % math.tau)
        if abs(around.position) < self._radius / 3:  # it was stopped early, and has room elsewhere
            angle = side * math.tau / 3
        self._follow(self._pilot.limits.spin(angle))

    def _to_the_edge(self) -> None:
        around, limits = self._pilot.surroundings, self._pilot.limits
        distance = abs(around.position)
        along = distance * math.cos(around.turn_to(0j))
        way = along + math.sqrt(max(self._radius**2 - distance**2 + along**2, 0.0))
        if way > 0:
            self._follow(limits.straight(way))

    def _follow(self, leg: Leg) -> None:
        """The lidar ends a leg that leaves the circle, whatever the wheels say."""
        around = self._pilot.surroundings
        edge = max(self._radius, abs(around.position) + 0.05) if leg.linear else math.inf
        move = self._pilot.follow(leg, lambda: abs(around.position) > edge)
        if move.end is not End.SLIP:
            self._on_move(move)
