from hypothesis import HealthCheck, settings

from tests.cuda.fixtures import each_backend, gpu, stand_in  # noqa: F401
from tests.reference_data import shared, unchecked  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_unconfigure(config):
    """The last line of a run, so that a green one does not pass for all of the evidence."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and (line := unchecked(reporter.stats.get("skipped", []))):
        reporter.write_line(line, yellow=True, bold=True)
