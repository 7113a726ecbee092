"""Hypothesis is seeded and quick. `--hypothesis-profile search` draws many, and shrinks them."""

from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "quick",
    max_examples=12,
    stateful_step_count=20,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # to shrink a failing sequence takes minutes
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "search", settings.get_profile("quick"), max_examples=150, derandomize=False, phases=list(Phase)
)
settings.load_profile("quick")
