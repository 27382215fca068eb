"""Findings on the lengths. What the owner gave stays unless the evidence contradicts it.

The effective separation is the least trusted, and gives way first.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from diff_odom.tools.check.report import Basis, Report, rounded
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.check.witnesses import SENSORS, SKID, best_commands, named, of, turn_witness
from diff_odom.tools.observation.comparison import Gain, compare
from diff_odom.tools.observation.tracks import Source, Track
from diff_odom.tools.observation.urdf import Description

DIFFERS = 0.04  # a share of a length that is worth a remark,
WRONG = 0.2  # and one that no calibration explains
# The factor within which each agrees with right wheels. A robot may follow its commands badly,
_FOLLOWS = {Source.LIDAR: 1.06, Source.COMMANDS: 1.6, Source.ODOMETRY: 1 + WRONG}
_MAX_COMMAND_FACTOR = 5.0  # but not by this one, even with no speed control
_RADII, _SEPARATIONS = (0.005, 0.5), (0.01, 5.0)  # m; those of any robot
_MAX_MEASURED_WIDTH = 0.05  # a half-width that makes a measurement,
_MIN_AMOUNT = 1.0  # with so many m or rad
_OFF_THE_AXLE = 0.005  # m that are worth a base_frame_offset


class Geometry:
    """`wheels` makes their track with the parameters so far."""

    def __init__(
        self, wheels: Callable[[], Track | None], tracks: Sequence[Track], report: Report
    ) -> None:
        self._wheels = wheels
        self._tracks = tracks
        self._report = report

    def read(self, description: Description) -> None:
        report = self._report
        wheels = description.wheels(report["left_wheel_names"], report["right_wheel_names"])
        if wheels is None and description.faces_sideways:
            report.add(Basis.FAULT, Kind.FACES_SIDEWAYS)
        elif wheels is None:
            report.add(Basis.READ, Kind.NO_DESCRIBED_WHEELS)
        else:
            (left_x, left_y, _), (right_x, right_y, _) = map(description.position, wheels)
            self._read_length("wheel_radius", description.radius(wheels[0]))
            self._read_length("wheel_separation", abs(left_y - right_y))
            offset = round(-(left_x + right_x) / 2, 4)
            has_one_axle = len(report["left_wheel_names"]) == 1 and not report["odom_input"]
            if has_one_axle and abs(offset - report["base_frame_offset"]) > _OFF_THE_AXLE:
                mend = {"base_frame_offset": offset}
                report.add(Basis.READ, Kind.DESCRIBED_OFFSET, mend=mend, offset=offset)

    def measure(self) -> None:
        report = self._report
        if wheels := self._wheels():
            scale_is_known = self._check_scale(wheels)
            if report.has_scale and not report["odom_input"]:
                self._check_separation(scale_is_known)
        if not report.complete:
            needed = (
                ["wheel_separation"] if report.has_scale else ["wheel_radius", "wheel_separation"]
            )
            missing = [name for name in needed if not report[name]]
            flags = " and ".join(f"--{name.replace('_', '-')}" for name in missing)
            report.add(Basis.UNKNOWN, Kind.NO_LENGTHS, names=" and ".join(missing), flags=flags)

    def _scales(self, wheels: Track) -> dict[Track, Gain]:
        """Of the wheels against each witness, the best first.

        An odometry is made from the same wheels, and counts only where nothing else tells.
        """
        witnesses = [*of(self._tracks, Source.LIDAR), best_commands(self._tracks, wheels)]
        gains = self._following({each: compare(wheels, each).scale for each in witnesses if each})
        if gains or self._report["odom_input"]:
            return gains
        odometries = of(self._tracks, Source.ODOMETRY)
        gains = self._following({each: compare(wheels, each).scale for each in odometries})
        return dict(sorted(gains.items(), key=lambda each: abs(math.log(each[1].value)))[:1])

    def _turn(self, wheels: Track) -> tuple[Track, Gain] | None:
        """The best witness of the turns, and the wheels' gain against it."""
        others = [*of(self._tracks, Source.ODOMETRY), best_commands(self._tracks, wheels)]
        witnesses = [turn_witness(wheels, self._tracks), *others]
        gains = {each: compare(wheels, each).turn_gain for each in witnesses if each}
        return next(iter(self._following(gains).items()), None)

    @staticmethod
    def _following(gains: dict[Track, Gain | None]) -> dict[Track, Gain]:
        return {track: gain for track, gain in gains.items() if gain and gain.follows}

    def _read_length(self, name: str, length: float | None) -> None:
        if not length:
            return
        given, contradiction = self._report[name], ""
        mend = {name: round(length, 6)}
        if given and abs(given / length - 1) > DIFFERS / 2:
            contradiction = f", which contradicts the given {given:g} m"
        if given and not (
            abs(given / length - 1) > WRONG and self._bears_out(name, length / given)
        ):
            mend = {}
        figures: dict[str, Any] = {"name": name, "length": length, "contradiction": contradiction}
        self._report.add(Basis.READ, Kind.DESCRIBED, mend=mend, **figures)

    def _bears_out(self, name: str, factor: float) -> bool:
        """Whether every witness fits the length better with this factor than as given."""
        if not (wheels := self._wheels()):
            return False
        shown = [1 / gain.value for gain in self._scales(wheels).values()]
        if name == "wheel_separation":
            shown = [turn[1].value for turn in [self._turn(wheels)] if turn]
        return bool(shown) and all(abs(math.log(s / factor)) < abs(math.log(s)) for s in shown)

    def _check_scale(self, wheels: Track) -> bool:
        """Returns whether the scale is known, and no guess."""
        report, scales = self._report, self._scales(wheels)
        turn = self._turn(wheels) if report["wheel_separation"] else None
        witness, gain = next(iter(scales.items()), turn or (None, None))
        lacks_ticks = report.counts_are_whole and not report.has_ticks
        if lacks_ticks or not report.has_scale:
            if not (witness and gain):
                return report.add(Basis.UNKNOWN, Kind.NO_SCALE)
            kind = Kind.TICKS_UNKNOWN if lacks_ticks else Kind.RADIUS_UNKNOWN
            self._propose(Basis.GUESS, kind, wheels, witness, gain)
            return False
        if not (witness and gain):
            return True
        if basis := self._contradiction(scales, turn):
            self._propose(basis, Kind.SCALE_WRONG, wheels, witness, gain)
            return basis is Basis.MEASURED and witness.source is Source.LIDAR
        figures: dict[str, Any] = {"ratio": gain.value, "witness": named(witness)}
        is_independent = witness.source is not Source.ODOMETRY
        if scales and gain.is_within(_FOLLOWS[witness.source] + min(gain.width, WRONG)):
            basis = Basis.MEASURED if is_independent else Basis.READ
            report.add(basis, Kind.SCALE_FITS, wheels.topic, **figures)
        elif scales:
            report.tested = False
            basis = Basis.GUESS if is_independent else Basis.UNKNOWN
            report.add(basis, Kind.SCALE_DOUBTED, wheels.topic, **figures)
        return True

    def _contradiction(
        self, scales: dict[Track, Gain], turn: tuple[Track, Gain] | None
    ) -> Basis | None:
        """On what basis the scale is wrong. Any witness but the lidar needs another on its side."""
        is_seen = bool(turn and turn[0].source in SENSORS)
        # The effective separation over the built one, if the scale were right.
        widening = turn[1].value * self._report["wheel_separation_multiplier"] if turn else 1.0
        if not scales:
            if 1 / SKID[1] < widening < SKID[1]:
                return None
            is_far = not 1 / _MAX_COMMAND_FACTOR < widening < _MAX_COMMAND_FACTOR
            return Basis.MEASURED if is_seen and is_far else Basis.GUESS
        witness, gain = next(iter(scales.items()))
        if witness.source is Source.LIDAR and gain.amount > _MIN_AMOUNT:
            return None if gain.is_within(_FOLLOWS[witness.source] + gain.width) else Basis.MEASURED
        if gain.is_within(_FOLLOWS[Source.COMMANDS]):
            return None
        if is_seen and abs(math.log(widening / gain.value)) < abs(math.log(widening)) / 2:
            return Basis.MEASURED
        if gain.is_within(_MAX_COMMAND_FACTOR):
            return None
        return Basis.GUESS if witness.source is Source.ODOMETRY else Basis.MEASURED

    def _propose(self, basis: Basis, kind: Kind, wheels: Track, witness: Track, gain: Gain) -> None:
        report = self._report
        mend = self._usual_unit(gain.value, witness)
        is_usual = mend is not None
        if mend is None:
            metres = report.settings().unit_length / gain.value
            mend = {"ticks_per_revolution": 0.0, "ticks_per_meter": rounded(1 / metres)}
        is_measured = witness.source is Source.LIDAR
        basis = Basis.MEASURED if is_measured else basis if is_usual else Basis.GUESS
        report.add(basis, kind, wheels.topic, mend, ratio=gain.value, witness=named(witness))
        if not (is_usual or is_measured):
            report.add(Basis.UNKNOWN, Kind.NO_USUAL_UNIT)

    def _usual_unit(self, ratio: float, witness: Track) -> dict[str, Any] | None:
        """The parameters that take this factor out of the wheels' distances."""
        report, settings = self._report, self._report.settings()
        if report["odom_input"]:
            names = ("left_wheel_radius_multiplier", "right_wheel_radius_multiplier")
            return {name: rounded(report[name] / ratio) for name in names}
        metres, radius = settings.unit_length / ratio, settings.radius() / ratio
        has_a_unit = report["ticks_per_revolution"] or not report.counts_are_whole
        by_radius = {"wheel_radius": rounded(radius)}
        may_be_the_radius = (
            has_a_unit and not report["ticks_per_meter"] and _RADII[0] < radius < _RADII[1]
        )
        if may_be_the_radius and not report["wheel_radius"]:
            return by_radius
        tolerance = 0.1 if witness.source is Source.COMMANDS else 0.05
        per_turn = [0.0, 360.0, 60.0, 1.0]  # radians, degrees, rpm and turns
        per_turn += [report["ticks_per_revolution"] * factor for factor in (0.25, 0.5, 2, 4)]
        for ticks in per_turn if report["wheel_radius"] else ():
            if (
                abs(report["wheel_radius"] * (math.tau / ticks if ticks else 1) / metres - 1)
                < tolerance
            ):
                return {"ticks_per_revolution": ticks, "ticks_per_meter": 0.0}
        for per_metre in (1.0, 1000.0):
            if abs(1 / per_metre / metres - 1) < tolerance:
                return {"ticks_per_revolution": 0.0, "ticks_per_meter": per_metre}
        return by_radius if may_be_the_radius and witness.source is Source.LIDAR else None

    def _check_separation(self, scale_is_known: bool) -> None:
        report, wheels = self._report, self._wheels()
        if not (wheels and (turn := self._turn(wheels))):
            return
        witness, gain = turn
        found, error = report.settings().separation * gain.value, gain.value - 1
        if not _SEPARATIONS[0] < found < _SEPARATIONS[1]:
            return
        is_seen, is_enough = witness.source in SENSORS, gain.amount > _MIN_AMOUNT
        is_measured = scale_is_known and is_seen and is_enough and gain.width < _MAX_MEASURED_WIDTH
        basis = Basis.MEASURED if is_measured else Basis.GUESS
        figures: dict[str, Any] = {"witness": named(witness), "separation": found, "error": error}
        if not report["wheel_separation"]:
            mend = {"wheel_separation": rounded(found / report["wheel_separation_multiplier"])}
            report.add(basis, Kind.SEPARATION, wheels.topic, mend, **figures)
        elif is_seen and is_enough and abs(error) > max(DIFFERS, gain.width):
            mend = {"wheel_separation_multiplier": rounded(found / report["wheel_separation"])}
            mend = mend if abs(error) > WRONG else {}
            report.add(basis, Kind.SEPARATION_DIFFERS, wheels.topic, mend, **figures)
        elif not gain.is_within(_FOLLOWS[Source.COMMANDS]):
            report.add(Basis.GUESS, Kind.SEPARATION_DIFFERS, wheels.topic, **figures)
            report.tested = False
