import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis mixes in the constants of whatever source files are loaded, so that any edit, or
# another order of the tests, would change the examples. It has no setting against that.
providers._get_local_constants = providers.Constants


@pytest.fixture(autouse=True, scope="session")
def _own_folder_for_plans(tmp_path_factory):
    """Tests neither read nor write the user's cache of hourly plans."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRIDFALL_PLANS", str(tmp_path_factory.mktemp("plans")))
        yield
