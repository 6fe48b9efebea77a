import os
import subprocess
import sys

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


def pytest_configure(config):
    """Workers share the cache of compiled kernels, so it is filled before they start."""
    if config.getoption("numprocesses", None):  # This is None in the workers themselves.
        code = "from solver_core.warm_up import fill_cache; fill_cache()"
        subprocess.run([sys.executable, "-c", code], cwd=config.rootpath, check=True)
