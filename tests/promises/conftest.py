import pytest

from tests.promises.record import RELEASES
from tests.promises.written import unpack


@pytest.fixture(scope="session", params=sorted(path.name for path in RELEASES.glob("[0-9]*")))
def release(request):
    """The folder in which `record.py` has put the records of one release."""
    return RELEASES / request.param


@pytest.fixture
def written(release, tmp_path):
    """A copy of the files that the release wrote, which the test may change."""
    return unpack(release, tmp_path)
