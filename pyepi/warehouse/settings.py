"""What a run may use of the machine. No setting changes a result, so none is in the study."""

import re
from dataclasses import dataclass
from pathlib import Path

from pyepi.errors import StudyError


@dataclass(frozen=True)
class Settings:
    threads: int | None = None
    memory_limit: str | None = None
    spill_folder: Path | None = None
    #: Seconds to wait for another run, or for whoever has the private database open.
    wait: float = 5
    #: Where persons are tabulated.
    engine: str = "duckdb"
    #: Keys and values of Spark's configuration.
    spark_conf: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if self.threads is not None and not 1 <= self.threads <= 1024:
            raise StudyError(f"The number of threads is from 1 to 1,024, not {self.threads}.")
        size = r"(?=.*[1-9])\d{1,6}(\.\d+)? ?[MGT]i?B"
        if self.memory_limit is not None and not re.fullmatch(size, self.memory_limit, re.I):
            raise StudyError(
                f"The memory limit is a size such as 500MB or 16GB, not {self.memory_limit!r}."
            )
        if self.engine not in ("duckdb", "spark"):
            raise StudyError(f"The engine is duckdb or spark, not {self.engine!r}.")
        if self.spark_conf and self.engine != "spark":
            raise StudyError("Settings for Spark need the engine spark.")
        if not self.wait >= 0:
            raise StudyError(f"The wait is 0 seconds or more, not {self.wait}.")
