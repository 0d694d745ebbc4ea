"""The files that a release wrote, as `record.py` describes them."""

import tarfile

from tests.promises.record import PLACE


def unpack(release, folder):
    """Put them in a folder, as if they had been written there."""
    with tarfile.open(release / "written.tar.xz") as archive:
        archive.extractall(folder, filter="tar")
    for path in (folder / "out/dbt/profiles.yml", folder / "out/.pyepi/state.json"):
        path.write_text(path.read_text().replace(PLACE, folder.as_posix()))
    return folder
