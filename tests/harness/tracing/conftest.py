import pytest

from tests.tracers import CORES, VERSIONS, Tracer, python


@pytest.fixture(params=CORES)
def core(request):
    return request.param


@pytest.fixture(params=VERSIONS)
def interpreter(request):
    return python(request.param)


@pytest.fixture
def everywhere(project, interpreter, core):
    """A tracer for each core on each CPython."""
    return Tracer(project, interpreter, core)


@pytest.fixture
def both_cores(project, core):
    return Tracer(project, core=core)


@pytest.fixture
def tracer(project):
    return Tracer(project)
