"""A simulated national register and a study of it, for trying pyepi without data."""

from importlib.resources import files
from pathlib import Path

from pyepi.errors import StudyError

__all__ = ["write_demo"]


def write_demo(
    folder: Path, persons: int = 500_000, seed: int = 1, *, decimal_years: bool = False
) -> Path:
    """Write `register.parquet` and `demo.yml` into a folder, and return the path of the study.

    Args:
        folder: Made if it is missing. Files of those two names are replaced.
        persons: Rows in the register. The study needs about 5,000 to fit its models.
        seed: The same persons and seed give the same register.
        decimal_years: Write times such as 2003.27 in place of calendar dates.
    """
    from pyepi.demo.register import write_register

    if persons < 1:
        raise StudyError(f"The demo needs at least one person, not {persons:,}. Try 500,000.")
    if seed < 0:
        raise StudyError(f"The seed must be 0 or more, not {seed}.")
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_register(folder / "register.parquet", persons, seed, decimal_years)
    study = folder / "demo.yml"
    study.write_bytes(files(__name__).joinpath("study.yml").read_bytes())
    return study
