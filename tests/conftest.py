import os

from hypothesis import HealthCheck, settings

# `pytest --hypothesis-profile=long` is the profile to run by hand.
_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=100, derandomize=True, **_common)
settings.register_profile(
    "long",
    max_examples=int(os.environ.get("FASTMCF_EXAMPLES", "5000")),
    derandomize=False,
    **_common,
)
settings.load_profile("quick")
