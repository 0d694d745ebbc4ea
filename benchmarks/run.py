"""Run pyepi and the R tools on the same work, check that they agree, and print the ratios.

python -m benchmarks.run [--only NAME ...] [--persons N] [--shared DIR]
"""

import argparse
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks import registers
from benchmarks.measure import HERE, Measured, ours, peer, whole_run

WORK = HERE / "work"
OURS, THEIRS = WORK / "ours.csv", WORK / "peer.csv"
CELL = ["sex", "from_state", "to_state", "age", "period"]


@dataclass(frozen=True)
class Row:
    work: str
    seconds: float
    gigabytes: float
    peer: str = ""
    peer_seconds: float = 0
    peer_gigabytes: float = 0

    def __str__(self) -> str:
        own = f"| {self.work} | {self.seconds:.3g} s, {self.gigabytes:.1f} GB |"
        if not self.peer:
            return f"{own} | |"
        theirs = f"{self.peer} {self.peer_seconds:.3g} s, {self.peer_gigabytes:.1f} GB"
        return f"{own} {theirs} | {self.peer_seconds / self.seconds:.3g} |"


def _against(name: str, measured: Measured, key: str = "seconds") -> tuple[str, float, float]:
    return name, measured.found[key], measured.gigabytes


def _require(what: str, difference: float, allowed: float) -> None:
    print(f"  {what}: differ by {difference:.2g} (allowed {allowed:g})", flush=True)
    if not difference <= allowed:
        raise SystemExit(f"The answers disagree on {what}.")


def _difference(key: list[str], value: str, *, absent: float | None = None) -> float:
    """The largest between the two answers. A row that one lacks counts as `absent`."""
    both = [pd.read_csv(path).round({"time": 6}).set_index(key)[value] for path in (OURS, THEIRS)]
    return float(both[0].sub(both[1], fill_value=absent).abs().max(skipna=False))


def _tabulations(persons: int, tools: list[str]) -> Iterator[Row]:
    years = registers.register(WORK, persons, decimal_years=True)
    own = ours("tabulate", years / "tabulate.yml", OURS)
    for tool in tools:
        theirs = _against(tool, peer("tabulate", tool, registers.for_r(years), THEIRS))
        _require(f"events in a cell, {tool}", _difference(CELL, "events", absent=0), 0)
        _require(
            f"person-years in a cell, {tool}", _difference(CELL, "person_years", absent=0), 1e-5
        )
        yield from _tabulation_rows(f"{persons:,} persons, decimal years", own, theirs)


def _tabulation_rows(name: str, own: Measured, theirs: tuple[str, float, float]) -> Iterator[Row]:
    yield Row(f"{name}: spells to cells", own.found["from_spells"], own.gigabytes, *theirs)
    yield Row(f"{name}: records to marts", own.found["seconds"], own.gigabytes, *theirs)
    slow = {model: round(s, 2) for model, s in own.found["models"].items() if s > 0.05}
    print(f"  seconds by model: {slow}", flush=True)


def _fresh_run(study: Path, *options: str) -> Measured:
    shutil.rmtree(WORK / "out", ignore_errors=True)
    run = whole_run(study, WORK / "out", *options)
    print(f"  seconds by stage: {run.found['seconds']}", flush=True)
    return run


def national(persons: int, _: Path) -> Iterator[Row]:
    for row in _tabulations(persons, ["pyears"]):
        yield row
    pyears, dates = (
        (row.peer, row.peer_seconds, row.peer_gigabytes),
        registers.register(WORK, persons),
    )
    own = ours("tabulate", dates / "tabulate.yml", OURS)
    totals = [pd.read_csv(path)[["events", "person_years"]].sum() for path in (OURS, THEIRS)]
    _require("totals from dates, as a share", (totals[0] / totals[1] - 1).abs().max(), 1e-3)
    yield from _tabulation_rows(f"{persons:,} persons, dates", own, pyears)
    run = _fresh_run(dates / "life-lost.yml")
    yield Row(f"Whole run, {persons:,} persons", run.wall, run.gigabytes, *pyears)
    run = _fresh_run(dates / "three-scales.yml")
    yield Row(f"Whole run, {persons:,} persons, three time scales", run.wall, run.gigabytes)


def splitting(persons: int, _: Path) -> Iterator[Row]:
    yield from _tabulations(persons // 30, ["Epi", "popEpi"])


def tenfold(persons: int, _: Path) -> Iterator[Row]:
    """DuckDB gets 3 GB, which leaves one for Python."""
    dates = registers.register(WORK, persons)
    small = _fresh_run(dates / "life-lost.yml", "--memory-limit", "3GB")
    large = _fresh_run(registers.tenfold(dates) / "life-lost.yml", "--memory-limit", "3GB")
    own = (f"pyepi at {persons:,}", small.wall, small.gigabytes)
    yield Row(f"Whole run, {10 * persons:,} persons", large.wall, large.gigabytes, *own)


def life_lost(_: int, shared: Path) -> Iterator[Row]:
    study = shared / "studies/diabetes-yll.yml"
    own = ours("life_lost", study, OURS, WORK / "rates.csv")
    epi = _against("Epi::yll", peer("life_lost", WORK / "rates.csv", THEIRS))
    # Epi's monthly steps leave out the last one.
    _require("years lost", _difference(["sex", "method", "age", "period"], "estimate"), 0.1)
    yield Row("Years of life lost, no draws", own.found["0"], own.gigabytes, *epi)
    yield Row("Years of life lost, 1,000 draws", own.found["1000"], own.gigabytes, *epi)
    run = _fresh_run(study)
    yield Row("Whole run of diabetes-yll.yml", run.wall, run.gigabytes, *epi)


def competing_risks(_: int, shared: Path) -> Iterator[Row]:
    own = ours("first_treatment", shared / "studies/first-treatment.yml", OURS)
    epi = peer("first_treatment", shared / "data/DMlate.csv", THEIRS)
    # The two choose their smooths on different bases.
    _require("risks", _difference(["time", "state"], "estimate"), 0.02)
    for key, work, name in (
        ("risks", "Competing risks, 1,000 draws at 1,001 times", "Epi::ci.Crisk"),
        ("smooths", "Tabulating and three smooths", "splitMulti and gam.Lexis"),
    ):
        yield Row(work, own.found[key], own.gigabytes, *_against(name, epi, key))


def histories(_: int, shared: Path) -> Iterator[Row]:
    own = ours("histories", shared / "studies/insulin-duration.yml")
    epi = peer("histories", shared / "data/DMlate.csv")
    # Four standard errors of the difference between two simulations.
    _require("the share dead", abs(own.found["dead"] - epi.found["dead"]), 0.02)
    theirs = _against("Epi::simLexis", epi)
    yield Row("20,000 life histories", own.found["seconds"], own.gigabytes, *theirs)


def components(_: int, shared: Path) -> Iterator[Row]:
    own = ours("components", shared / "studies/diabetes-prevalence.yml")
    yield Row("Prevalence components, no draws", own.found["0"], own.gigabytes)
    yield Row("Prevalence components, 1,000 draws", own.found["1000"], own.gigabytes)


def main() -> None:
    every = (national, splitting, tenfold, life_lost, competing_risks, histories, components)
    named = {benchmark.__name__: benchmark for benchmark in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    parser.add_argument("--persons", type=int, default=6_000_000)
    parser.add_argument("--shared", type=Path, default=HERE.parents[1] / "shared")
    arguments = parser.parse_args()
    if not shutil.which("Rscript"):
        raise SystemExit(
            "The peers need R: apt-get install r-cran-epi r-cran-popepi r-cran-survival"
        )
    WORK.mkdir(exist_ok=True)
    rows = []
    for name in arguments.only:
        print(name, flush=True)
        for row in named[name](arguments.persons, arguments.shared.absolute()):
            print(f"  {row}", flush=True)
            rows.append(row)
    print("\n| Work | pyepi | Peer | Times faster |\n|---|---|---|---|", *rows, sep="\n")


if __name__ == "__main__":
    main()
