"""Each track against its best witness. The odd one out is named, and so are the healthy ones."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from diff_odom.core.model.pose import wrap_angle
from diff_odom.tools.check.geometry import WRONG
from diff_odom.tools.check.report import Basis, Report
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.check.witnesses import (
    SENSORS,
    SENSORS_AGREE,
    best_commands,
    may_be_skid,
    named,
    of,
    turn_witness,
)
from diff_odom.tools.observation.comparison import Comparison, Gain, compare
from diff_odom.tools.observation.lidar import Lidar
from diff_odom.tools.observation.tracks import Source, Track

_NONE = 0.1  # of the witness's motion; a track that shows less shows none
_MIN_AMOUNT = 0.5  # m or rad on which a gain is judged
_SAME_FACTOR = 1.05  # within which two gains are the same
_MAX_DRIFT = 0.005  # rad/s at rest, which are 17 degrees a minute
_MAX_CLOCK_ERROR = 0.16  # s, beyond the interval
_FAR_CLOCK = 2.0  # s; no link is so late
_MAX_LIDAR_ERROR = 0.12, math.radians(12)  # m and rad from where TF has it
_CURES = {
    Source.LIDAR: "If it turns the other way, it is upside down: put that in the URDF.",
    Source.GYRO: "Check its unit, which is rad/s, its range, and its frame in TF; or invert_imu.",
    Source.WHEELS: "Check their sides and signs; or the driver that makes this from them.",
    Source.ODOMETRY: "Check the lengths, sides and inputs of the node that publishes it.",
    Source.COMMANDS: "Unless they are another robot's, the motors are crossed or reversed.",
}


class Deviation(NamedTuple):
    seen: str  # in words, before the witness's name
    comparison: Comparison
    gain: Gain


class Diagnosis:
    """`nominal` is the wheels' track without the multipliers, as a driver would have it."""

    def __init__(
        self, wheels: Track | None, nominal: Track | None, tracks: Sequence[Track], report: Report
    ) -> None:
        self._wheels = wheels
        self._nominal = nominal
        self._report = report
        self._tracks = [each for each in tracks if each.source is not Source.COMMANDS]
        self._tracks += filter(None, [wheels])
        sensor = turn_witness(wheels, tracks)
        moved = wheels or sensor or next(iter(self._tracks), None)
        self._commands = moved and best_commands(tracks, moved)
        self._tracks += filter(None, [self._commands])
        lidar = next((each for each in of(tracks, Source.LIDAR) if each.forward is not None), None)
        self._of_turns = sensor or wheels
        self._of_distance = lidar or wheels

    def run(self, lidar: Lidar | None) -> None:
        for track in of(self._tracks, *Source):
            by_distance, by_turns = self._comparisons(track)
            self._report.comparisons += dict.fromkeys(filter(None, (by_distance, by_turns)))
            if deviation := self._deviation(by_distance, by_turns):
                self._report_deviation(deviation)
        if self._wheels:
            self._check_rest(self._wheels)
        self._check_clocks()
        if lidar:
            self._check_place(lidar)
        self._report_the_healthy()

    def _comparisons(self, track: Track) -> tuple[Comparison | None, Comparison | None]:
        """With the witnesses of the distance and of the turns. Each of those has the next best."""
        stand_in = self._commands if track is self._wheels else self._wheels
        of_distance, of_turns = (
            stand_in if each is track else each for each in (self._of_distance, self._of_turns)
        )
        by_turns = compare(track, of_turns) if of_turns else None
        if track.source is Source.GYRO or not of_distance:
            return None, by_turns
        return by_turns if of_distance is of_turns else compare(track, of_distance), by_turns

    def _deviation(
        self, by_distance: Comparison | None, by_turns: Comparison | None
    ) -> Deviation | None:
        """A witness is not judged by those that it judges."""
        if by_turns and by_turns.turn_gain and by_turns.track is not self._of_turns:
            gain = by_turns.turn_gain
            if seen := _seen(gain, "turns", self._allows_turns(by_turns, gain)):
                return Deviation(seen, by_turns, gain)
        if by_distance and by_distance.scale and by_distance.track is not self._of_distance:
            gain, is_odometry = by_distance.scale, by_distance.track.source is Source.ODOMETRY
            if seen := _seen(gain, "drives", not is_odometry or _fits(gain, 1 + WRONG / 2)):
                return Deviation(seen, by_distance, gain)
        return None

    def _allows_turns(self, comparison: Comparison, gain: Gain) -> bool:
        """Our own separation is judged elsewhere, and a base may limit what it is commanded."""
        track, witness = comparison.track, comparison.witness
        if track.source in SENSORS and witness.source in SENSORS:
            return _fits(gain, SENSORS_AGREE)
        if track.source in SENSORS:
            return may_be_skid(gain._replace(value=1 / gain.value)) if gain.value else False
        is_ours = track is self._wheels and not self._report["odom_input"]
        return is_ours or track.source is Source.COMMANDS or _fits(gain, 1 + WRONG)

    def _report_deviation(self, deviation: Deviation) -> None:
        seen, (track, witness, *_), gain = deviation
        report = self._report
        figures: dict[str, Any] = {"seen": seen, "witness": named(witness), "gain": gain.value}
        if track.source is Source.ODOMETRY and self._is_uncalibrated(track):
            report.add(Basis.MEASURED, Kind.UNCALIBRATED, track.topic, **figures)
            return
        figures["cure"] = _CURES[track.source]
        if track is self._wheels and not gain.follows:
            report.tested = report.has_wheel_data = False
        if backer := self._backer(witness, track):
            figures["witness"] += f" and {named(backer)}"
            is_only_a_wish = track.source is Source.COMMANDS and not gain.is_opposed
            basis = Basis.GUESS if is_only_a_wish else Basis.FAULT
            report.add(basis, Kind.ODD_ONE_OUT, track.topic, source=track.source.value, **figures)
        else:
            report.add(Basis.UNKNOWN, Kind.ONE_OF_TWO, track.topic, **figures)

    def _backer(self, witness: Track, accused: Track) -> Track | None:
        """Another that moves as the witness does. An odometry adds nothing to its own wheels."""
        for other in of(self._tracks, *SENSORS, Source.COMMANDS, Source.WHEELS, Source.ODOMETRY):
            are_wheels = {other.source, accused.source} <= {Source.WHEELS, Source.ODOMETRY}
            if other in (witness, accused) or (are_wheels and other is not self._wheels):
                continue
            comparison = compare(other, witness)
            gains = [each for each in (comparison.scale, comparison.turn_gain) if each]
            if gains and all(gain.follows for gain in gains):
                return other
        return None

    def _is_uncalibrated(self, odometry: Track) -> bool:
        if not self._nominal:
            return False
        comparison = compare(odometry, self._nominal)
        gains = comparison.scale, comparison.turn_gain
        return all(gain.is_within(_SAME_FACTOR) for gain in gains if gain)

    def _check_rest(self, wheels: Track) -> None:
        report, drifting_gyros = self._report, []
        for track in of(self._tracks, Source.GYRO, Source.ODOMETRY):
            drift = compare(track, wheels).drift
            if not drift or abs(drift.value) < _MAX_DRIFT + drift.width or self._is_blamed(track):
                continue
            degrees = 60 * math.degrees(drift.value)
            if track.source is Source.GYRO:
                drifting_gyros.append(track.topic)
                report.add(Basis.MEASURED, Kind.GYRO_BIAS, track.topic, degrees=degrees)
                continue
            cause = "Check the inputs of the node that publishes it, such as a gyro."
            if drifting_gyros:
                cause = f"It follows the bias of {drifting_gyros[0]}; calibrate that gyro."
            report.add(Basis.FAULT, Kind.DRIFT, track.topic, degrees=degrees, cause=cause)
        for lidar in of(self._tracks, Source.LIDAR):
            if seconds := compare(wheels, lidar).slip:
                report.add(
                    Basis.FAULT, Kind.SLIP, wheels.topic, seconds=seconds, witness=named(lidar)
                )

    def _check_clocks(self) -> None:
        """Each track's stamp for a motion, less the time at which that motion first arrived."""
        if not (wheels := self._wheels):
            return
        comparisons = [compare(each, wheels) for each in of(self._tracks, *SENSORS)]
        lags = {each.track: each.lag for each in comparisons if each.lag}
        first = min([0.0, *(lag.value for lag in lags.values())])
        errors = {track: track.clock + lag.value - first for track, lag in lags.items()}
        errors[wheels] = wheels.clock - first
        errors = {track: error for track, error in errors.items() if math.isfinite(error)}
        # Of two that differ, the one nearer to the recorder's clock is taken to be right.
        usual = sorted(errors.values(), key=abs)[:1] if len(errors) < 3 else list(errors.values())
        width = max((lag.width for lag in lags.values()), default=0.0)
        for track, error in errors.items():
            seconds = error - float(np.median(usual))
            if abs(seconds) > _MAX_CLOCK_ERROR + width:
                self._report_clock(track, seconds)

    def _report_clock(self, track: Track, seconds: float) -> None:
        cure = "Synchronise its computer's clock, as with chrony, and check use_sim_time."
        if 0 < seconds < _FAR_CLOCK and abs(track.clock) < seconds / 2:
            cure = "Its data is older than its stamps: stamp it when it is measured, or queue less."
        way = "later than" if seconds > 0 else "earlier than"
        self._report.add(
            Basis.FAULT, Kind.CLOCK, track.topic, seconds=abs(seconds), way=way, cure=cure
        )

    def _check_place(self, lidar: Lidar) -> None:
        track = lidar.track
        if not lidar.by_tf or track.forward is None or self._is_blamed(track):
            return
        x, _, yaw = lidar.place
        tf_x, _, tf_yaw = lidar.by_tf.planar()
        tf_x += self._report["base_frame_offset"]
        is_shifted = track.turn is not None and abs(x - tf_x) > _MAX_LIDAR_ERROR[0]
        if is_shifted or abs(wrap_angle(yaw - tf_yaw)) > _MAX_LIDAR_ERROR[1]:
            degrees, tf_degrees = (round(math.degrees(wrap_angle(a))) for a in (yaw, tf_yaw))
            figures: dict[str, Any] = {
                "degrees": degrees,
                "tf_degrees": tf_degrees,
                "x": x,
                "tf_x": tf_x,
            }
            self._report.add(Basis.FAULT, Kind.LIDAR_PLACE, track.topic, **figures)

    def _report_the_healthy(self) -> None:
        healthy = []
        for each in self._report.comparisons:
            gains = [gain for gain in (each.scale, each.turn_gain) if gain]
            if gains and all(gain.follows for gain in gains):
                healthy += [each.track, each.witness]
        topics = dict.fromkeys(each.topic for each in healthy if not self._is_blamed(each))
        if len(topics) > 1:
            self._report.add(Basis.MEASURED, Kind.HEALTHY, topics=", ".join(topics))

    def _is_blamed(self, track: Track) -> bool:
        findings = [each for each in self._report.findings if each.topic == track.topic]
        blaming = (Kind.SCALE_WRONG, Kind.SEPARATION_DIFFERS, Kind.UNCALIBRATED, Kind.GYRO_BIAS)
        return any(each.is_unresolved or each.kind in blaming for each in findings)


def _fits(gain: Gain, factor: float) -> bool:
    return gain.amount < _MIN_AMOUNT or gain.is_within(factor + gain.width)


def _seen(gain: Gain, verb: str, is_allowed: bool) -> str:
    """Empty if nothing is wrong."""
    if gain.is_opposed:
        return f"{verb} the other way than"
    if gain.follows:
        return "" if is_allowed else f"{verb} {gain.value:.3g} times as far as"
    if gain.amount < _MIN_AMOUNT:
        return ""
    return f"never {verb}, unlike" if abs(gain.value) < _NONE else "does not follow"
