"""What to tell the user about odd encoders and clocks."""

from diff_odom.core.encoders.source import Source
from diff_odom.core.encoders.values import Sample
from diff_odom.core.settings.parameters import Encoders


def late(source: Source, sample: Sample) -> str:
    return (
        f"A sample is stamped {source.seconds_behind(sample):.3f} s before the one that "
        "came before it. No travel is lost. If that is frequent, check the link and the driver's "
        "clock."
    )


def gap(source: Source, seconds: float) -> str:
    return (
        f"The encoders were silent for {seconds:.2f} s, and usually report every "
        f"{source.period:.3f} s. The path in between is unknown, so the covariance grew. "
        "Check the link to the motor board."
    )


def stuck_clock(sample: Sample) -> str:
    return (
        f"Many samples carry the stamp {sample.stamp / 1e9:.3f}: the driver's clock is stuck. "
        "Their travel counts, timed by their arrival. If it stays stuck, set stamp_source: arrival."
    )


def rollover(source: Source, sample: Sample, span: float) -> str:
    return (
        f"The positions went from {_show(source.last)} to {_show(sample)}, which was taken for a "
        f"counter that rolls over. Set encoder_wrap: {span:.10g}."
    )


def jump(source: Source, sample: Sample, settings: Encoders) -> str:
    seen = (
        f"The readings jumped from {_show(source.last)} to {_show(sample)} in "
        f"{(sample.stamp - source.last.stamp) / 1e9:.3f} s, which was not counted as travel."
    )
    old, new = max(zip(source.last.values, sample.values), key=lambda pair: abs(pair[1] - pair[0]))
    if abs(old + new) < abs(old) / 10 and settings.reports_totals and not settings.encoder_wrap:
        return (
            f"{seen} If the counter rolls over there, set encoder_wrap to its span, "
            f"about {abs(new - old):.5g}."
        )
    return (
        f"{seen} The motor board restarted, or a sample is corrupt. If the motion was real, "
        f"raise max_plausible_speed from {settings.max_plausible_speed:g} m/s, or set it to 0."
    )


def clock_jump(source: Source, sample: Sample) -> str:
    return (
        f"The stamps jumped from {source.last.stamp / 1e9:.3f} to {sample.stamp / 1e9:.3f}: a "
        "clock was set, a simulator was reset or a bag looped. The pose carries on. If the "
        "driver's clock is unsteady, set stamp_source: arrival."
    )


def second_source(source: Source, sample: Sample) -> str:
    return (
        f"A second source publishes the wheel joints: {_show(sample)} alternates with "
        f"{_show(source.last)}. The readings that move are used. Stop the other publisher, "
        "often a joint_state_publisher, or remap joint_states."
    )


def too_fast(settings: Encoders) -> str:
    return (
        f"The wheels keep moving faster than max_plausible_speed ({settings.max_plausible_speed:g} "
        "m/s). If the encoders report ticks or degrees, set ticks_per_revolution (now "
        f"{settings.ticks_per_revolution:g}); also check that wheel_radius is in metres."
    )


def clock_offset(seconds: float) -> str:
    return (
        f"The samples are stamped {abs(seconds):.1f} s {'ahead of' if seconds > 0 else 'behind'} "
        "the receiver's clock, so TF lookups will fail. If the board counts from its boot, set "
        "stamp_source: arrival. For a simulator or a bag, set use_sim_time and publish /clock."
    )


def only_velocities() -> str:
    return (
        "The reported velocities say that the wheels turn, but the positions have never changed. "
        "If the driver has no positions, set position_feedback: false."
    )


def _show(sample: Sample) -> str:
    return "[" + ", ".join(f"{value:.10g}" for value in sample.values) + "]"
