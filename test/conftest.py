import hypothesis

from diff_odom.nodes.isolation import isolate

# Before anything starts DDS, so that no test can reach a robot nearby.
isolate()

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")
