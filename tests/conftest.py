"""Hypothesis is seeded and quick. `--hypothesis-profile search` draws many new examples."""

from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=12,
    stateful_step_count=20,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "search", settings.get_profile("quick"), max_examples=150, derandomize=False
)
settings.load_profile("quick")
