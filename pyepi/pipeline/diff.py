"""How the results moved between two runs."""

import json
from pathlib import Path
from typing import Any

import duckdb

from pyepi.errors import StudyError
from pyepi.pipeline.keys import key_columns
from pyepi.warehouse import history, meta
from pyepi.warehouse.quoting import quote
from pyepi.warehouse.snapshot import find_results, open_results

#: Sums of floating-point numbers depend on their order by about this much.
_TOLERANCE = 1e-9
_LARGEST = 3


def compare(
    out: Path, other: Path | None = None, first: int | None = None, second: int | None = None
) -> dict[str, Any]:
    """Compare two runs of one folder, by default the last two; or a run of each of two folders."""
    old_runs = _runs(out)
    new_runs = _runs(other) if other else old_runs
    second = max(new_runs) if second is None else second
    if first is None:
        first = max((n for n in old_runs if other or n < second), default=None)
    if first is None:
        raise StudyError(
            f"{out} keeps no published run before run {second}, so there is nothing to compare."
        )
    old, new = _folder(old_runs, first), _folder(new_runs, second)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        marts = sorted((old[1] | new[1]) - {"runs"})
        return {
            "from": {"run": first, "folder": str(out)},
            "to": {"run": second, "folder": str(other or out)},
            "causes": _causes(_row(connection, old[0]), _row(connection, new[0])),
            "marts": [
                _compare_mart(connection, mart, old[0], new[0])
                if mart in old[1] & new[1]
                else {"mart": mart, "status": "added" if mart in new[1] else "removed"}
                for mart in marts
            ],
        }


def _runs(out: Path) -> dict[int, tuple[Path, set[str]]]:
    """The folder and the marts of each run that is kept."""
    results = find_results(out).parent
    with open_results(results) as connection:
        ((current,),) = connection.sql("select max(run) from marts.runs").fetchall()
        marts = set(meta.marts(connection))
    runs = {
        number: (folder, {file.stem for file in folder.glob("*.parquet")})
        for number, folder in history.kept(results.parent / ".pyepi").items()
    }
    return {**runs, current: (results, marts)}


def _folder(runs: dict[int, tuple[Path, set[str]]], number: int) -> tuple[Path, set[str]]:
    if number not in runs:
        kept = ", ".join(map(str, sorted(runs)))
        raise StudyError(f"The results of run {number} are not kept. Those of these are: {kept}.")
    return runs[number]


def _row(connection: duckdb.DuckDBPyConnection, folder: Path) -> dict[str, Any]:
    last = connection.sql(f"from {meta.parquet(folder, 'runs')} order by run desc limit 1")
    return dict(zip(last.columns, last.fetchall()[0], strict=True))


def _causes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """What differs in what the two runs were made from."""
    before, after = json.loads(old["input_hashes"]), json.loads(new["input_hashes"])
    causes = [name for name in sorted({*before, *after}) if before.get(name) != after.get(name)]
    others = {"study_hash": "the study file", "version": "the version of pyepi"}
    return causes + [cause for column, cause in others.items() if old[column] != new[column]]


def _compare_mart(
    connection: duckdb.DuckDBPyConnection, mart: str, old: Path, new: Path
) -> dict[str, Any]:
    before, after = (meta.columns(connection, f"from {meta.parquet(f, mart)}") for f in (old, new))
    keys = key_columns(mart, after)
    if {key: after[key] for key in keys} != {key: before[key] for key in key_columns(mart, before)}:
        return {"mart": mart, "status": "reshaped"}
    values = {n: kind for n, kind in after.items() if n not in keys and before.get(n) == kind}
    _pair(connection, meta.parquet(old, mart), meta.parquet(new, mart), keys, list(values))
    moved = {name: _moved(index, kind) for index, (name, kind) in enumerate(values.items())}
    ((rows, added, removed, changed, *counts),) = connection.sql(
        "select count(in_new), count(*) - count(in_old), count(*) - count(in_new), "
        f"count(*) filter ({' or '.join([*moved.values(), 'false'])})"
        f"{''.join(f', count(*) filter ({test})' for test in moved.values())} from pairs"
    ).fetchall()
    columns = [name for name, count in zip(values, counts, strict=True) if count]
    columns += sorted(set(before) ^ set(after))
    return {
        "mart": mart,
        "status": "changed" if added or removed or columns else "same",
        **{"rows": rows, "added": added, "removed": removed, "changed": changed},
        "columns": columns,
        "largest": _largest(connection, keys, values, columns),
    }


def _pair(
    connection: duckdb.DuckDBPyConnection, old: str, new: str, keys: list[str], values: list[str]
) -> None:
    """Join the rows on their key. Rows that share a key are paired in order."""
    partition = f"partition by {', '.join(map(quote, keys))}" if keys else ""
    order = f"order by {', '.join(map(quote, values))}" if values else ""
    sides = [
        f"(select true as in_{side}, row_number() over ({partition} {order}) as place"
        + "".join(f", {quote(name)} as {side}_key_{i}" for i, name in enumerate(keys))
        + "".join(f", {quote(name)} as {side}_{i}" for i, name in enumerate(values))
        + f" from {table}) as {side}_rows"
        for side, table in (("old", old), ("new", new))
    ]
    same = "".join(f" and old_key_{i} is not distinct from new_key_{i}" for i in range(len(keys)))
    connection.execute(
        "create or replace table pairs as select * exclude (place) "
        f"from {sides[0]} full join {sides[1]} on old_rows.place = new_rows.place{same}"
    )


def _moved(index: int, kind: str) -> str:
    old, new = f"old_{index}", f"new_{index}"
    near = f"isfinite({old} - {new}) and abs({old} - {new}) <= {_TOLERANCE} * abs({old})"
    near = f"coalesce({near}, false)" if kind == "DOUBLE" else "false"
    return f"(in_old and in_new and {old} is distinct from {new} and not {near})"


def _largest(
    connection: duckdb.DuckDBPyConnection, keys: list[str], values: dict[str, str], moved: list[str]
) -> list[dict[str, Any]]:
    """The rows in which the estimate, or else the first number that moved, moved most."""
    numbers = [name for name in moved if values.get(name) in ("DOUBLE", "BIGINT", "INTEGER")]
    if not numbers:
        return []
    name = "estimate" if "estimate" in numbers else numbers[0]
    index = list(values).index(name)
    key = "".join(f"new_key_{i}, " for i in range(len(keys)))
    change = f"new_{index}::double - old_{index}"
    rows = connection.sql(
        f"select {key}old_{index}, new_{index} from pairs where {_moved(index, values[name])} "
        f"and isfinite({change}) order by abs({change}) desc, {key}1 limit {_LARGEST}"
    ).fetchall()
    return [
        {"key": dict(zip(keys, row, strict=False)), "column": name, "from": row[-2], "to": row[-1]}
        for row in rows
    ]
