import pytest
from hypothesis import HealthCheck, settings

from tests.projects import Project

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def project(tmp_path):
    """An empty project in a temporary folder."""
    return Project(tmp_path / "project")
