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

# Each uses one large part of the compiled code. With these in front, the workers of a first run
# compile different parts, and load the rest from disk. So no test module may simulate on import.
_FIRST = (
    "tests/model/test_voltage.py",  # AC
    "tests/model/test_lookahead.py",  # DC, and its bounds
    "tests/studies/operation/test_plan.py",  # batches
    "tests/studies/years/test_sketch.py",  # rare years
    "tests/agents/test_thermal.py",  # the bounds with heat
)


def pytest_collection_modifyitems(items):
    places = {path: place for place, path in enumerate(_FIRST)}
    items.sort(key=lambda item: places.get(item.nodeid.partition("::")[0], len(places)))


@pytest.fixture(autouse=True, scope="session")
def _own_folder_for_plans(tmp_path_factory):
    """Tests neither read nor write the user's cache of hourly plans."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRIDFALL_PLANS", str(tmp_path_factory.mktemp("plans")))
        yield
