"""Write results/ anew and put it in place in one step."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from pyepi.disclosure import Publication, protect, tables_read
from pyepi.methods import file as methods_file
from pyepi.methods import text as methods
from pyepi.pipeline import carry, own_marts, variants
from pyepi.pipeline.own_marts import OwnModel
from pyepi.pipeline.released import Ledgers
from pyepi.pipeline.summary import summarise
from pyepi.report import write_report
from pyepi.study import Study
from pyepi.warehouse import catalog, facts, meta, notes, permissions, swap
from pyepi.warehouse.folder import Warehouse
from pyepi.warehouse.history import Run
from pyepi.warehouse.quoting import literal, quote
from pyepi.warehouse.snapshot import NAME

# Publishing adds to these marts.
_LOGS = {"runs", "warnings"}
_NOT_PROTECTED = "Disclosure control does not cover what you have added to the results: {}."
_OPEN_FOR_WRITING = (
    "results.duckdb was open for writing in another program. That program still sees the old "
    "results, and what it writes from now on is lost. Reopen the file there, read-only if you can."
)


class Built(NamedTuple):
    """A study or one of its variants, which has passed its checks."""

    name: str
    study: Study
    warehouse: Warehouse
    connection: duckdb.DuckDBPyConnection
    own_models: Sequence[OwnModel] = ()


def publish(built: Sequence[Built], run: Run, *, release: bool = False) -> dict[str, Any]:
    """Publish the marts of a study, which comes before its variants, and summarise them.

    With `release`, disclosure control holds no small change back.
    """
    study, warehouse = built[0].study, built[0].warehouse
    folder = swap.staging_folder(warehouse.results)
    ledgers, publication = Ledgers(warehouse), None
    own = own_marts.publishable(built[0].own_models, meta.marts(built[0].connection))
    try:
        with run.timing("publish"):
            if study.disclosure:
                publication = ledgers.publication(run, release)
            folder.mkdir()
            permissions.copy_access(warehouse.results, folder)
            _stage(built, run, folder / NAME, publication, own)
            with notes.collected() as undrawn:
                write_report(folder / NAME, folder / "report.html")
        with duckdb.connect(folder / NAME, config=warehouse.options) as staged:
            with run.timing("publish"):
                marts = meta.marts(staged)
                for mart in set(marts) - _LOGS:
                    _write_parquet(staged, mart, folder)
                # As late as can be: what a user adds after this is lost.
                carried = carry.carry_over(warehouse, staged, folder)
                if carried and study.disclosure:
                    message = _NOT_PROTECTED.format(", ".join(carried))
                    notes.record(staged, "publish", [message], "marts.warnings")
                notes.record(staged, "report", undrawn, "marts.warnings")
                _write_parquet(staged, "warnings", folder)
                summary = summarise(staged, study, built[0].connection)
            run.save(staged, "marts.runs", status="published")
            _write_parquet(staged, "runs", folder)
            # Closing would also do this, but would say nothing of a full disk.
            staged.execute("checkpoint")
        if publication:
            ledgers.seal(publication.started_at)
        swap.swap(folder, warehouse.results)
        if publication:
            # The next run does it if this cannot.
            with suppress(OSError):
                ledgers.commit()
    finally:
        swap.recover(warehouse.results)
    private = (model for model in built[0].own_models if model.is_built and model not in own)
    return summary | {"private_models": sorted(model.name for model in private)}


def _stage(
    built: Sequence[Built],
    run: Run,
    database: Path,
    publication: Publication | None,
    own: list[OwnModel],
) -> None:
    """Only protected marts ever reach the file, so its free blocks can hold nothing else."""
    study, warehouse = built[0].study, built[0].warehouse
    with ExitStack() as stack:
        protected = {each.name: stack.enter_context(_in_memory(each)) for each in built}
        memory = protected[built[0].name]
        others = {each.name: (each.study, protected[each.name]) for each in built[1:]}
        with notes.collected() as messages:
            if publication:
                protect(memory, study, others, publication)
        notes.record(memory, "disclosure", messages, "marts.warnings")
        run.save(memory, "marts.runs", status="published")
        if study.variants:
            _add_variants(memory, study, protected)
        if carry.is_open_for_writing(warehouse.results / NAME):
            notes.record(memory, "publish", [_OPEN_FOR_WRITING], "marts.warnings")
        if own:
            own_marts.add(memory, own, study, warehouse)
            own_marts.show_exact(built[0].connection, own, warehouse)
        marts = _tables(memory)
        memory.execute(f"attach {literal(database)} as results; use results")
        # Trying this compression is slow, and the text in marts is keys, which others suit better.
        memory.execute("set disabled_compression_methods = 'fsst'")
        meta.create(memory)
        meta.claim(memory, [("meta", "study"), *(("marts", mart) for mart in marts)], database)
        facts.record(memory, study)
        memory.execute("begin; create schema marts")
        for mart in marts:
            table = quote("marts", mart)
            memory.execute(f"create table {table} as from memory.{table} order by all")
            describe(memory, mart, study)
        for model in own:
            own_marts.describe(memory, model)
        memory.execute("commit")
        with notes.collected() as undescribed:
            methods_file.write(database.parent, methods.record(memory, study))
        notes.record(memory, "report", undescribed, "marts.warnings")
        memory.execute("checkpoint results")


def _in_memory(built: Built) -> duckdb.DuckDBPyConnection:
    """A copy of the marts, with the aggregates that disclosure control must know of."""
    memory = duckdb.connect(config=built.warehouse.options)
    memory.execute("create schema marts; create schema intermediate")
    marts = [m for m in meta.marts(built.connection) if not m.endswith(catalog.SUFFIX)]
    known: set[meta.Relation] = set()
    if built.study.disclosure:
        read = {("intermediate", name) for name in tables_read()}
        known = read & meta.owned(built.connection)
    is_worked_on = bool(built.study.disclosure or built.own_models)
    for schema, name in [*(("marts", mart) for mart in marts), *known]:
        table, rows = quote(schema, name), f"private_{name}"
        memory.register(rows, built.connection.sql(f"from {table}").to_arrow_table())
        if is_worked_on or name in _LOGS:
            # What is computed from the marts must not depend on the order in which they were built.
            order = "order by all" if is_worked_on else ""
            memory.execute(f"create table {table} as from {quote(rows)} {order}")
            memory.unregister(rows)
        else:
            memory.execute(f"create view {table} as from {quote(rows)}")
    return memory


def _add_variants(
    memory: duckdb.DuckDBPyConnection, study: Study, protected: dict[str, duckdb.DuckDBPyConnection]
) -> None:
    marts = {name: _tables(connection) for name, connection in protected.items()}
    for mart, sources in variants.comparable(protected, marts).items():
        if catalog.metadata(mart)["variants"] == "always" or not study.disclosure:
            variants.stack(memory, mart, study, sources)
    if study.disclosure:
        _account_for_variants(memory, study)
    own = set(memory.sql("select step, message from marts.warnings").fetchall())
    for name in study.variants:
        theirs = protected[name].sql("select step, message from marts.warnings").fetchall()
        for step, message in set(theirs) - own:
            notes.record(memory, step, [f"Variant {name}: {message}"], "marts.warnings")


def _account_for_variants(memory: duckdb.DuckDBPyConnection, study: Study) -> None:
    """Bring `held_results` and `output_check` in line with the marts that variants publish."""
    assert study.disclosure
    stacked = [mart for mart in _tables(memory) if mart.endswith(catalog.SUFFIX)]
    memory.execute(
        "update marts.held_results set mart = mart || ? where variant is not null",
        [catalog.SUFFIX],
    )
    memory.execute(
        "delete from marts.held_results where variant is not null and not list_contains(?, mart)",
        [stacked],
    )
    for mart in stacked:
        # A variant's counts are not published, so only what the rules ensure can be said.
        memory.execute(
            "insert into marts.output_check select $mart, 'model estimates', count(*), "
            "if(count(*) > 0, $least, null), if(count(*) > 0, $least, null) "
            f"from {quote('marts', mart)}",
            {"mart": mart, "least": study.disclosure.min_count},
        )


def _tables(connection: duckdb.DuckDBPyConnection) -> list[str]:
    return sorted(name for schema, name in meta.relations(connection) if schema == "marts")


def describe(connection: duckdb.DuckDBPyConnection, mart: str, study: Study) -> None:
    """Put the descriptions in a mart's YAML on its table, as comments."""
    model = mart.removesuffix(catalog.SUFFIX)
    if model not in catalog.paths():
        return
    table, text = quote("marts", mart), catalog.definition(model)["description"].strip()
    described = {
        column["name"]: column.get("description", "")
        for each in (*study.variant_studies.values(), study)
        for column in catalog.columns(model, each, {})
    }
    if model != mart:
        text = f"`{model}` for the study and each of its variants. {text}"
        described["variant"] = variants.DESCRIPTION
    comments = [f"comment on table {table} is {literal(text)}"] + [
        f"comment on column {table}.{quote(name)} is {literal(described[name].strip())}"
        for name in meta.columns(connection, table)
        if name in described
    ]
    connection.execute(";".join(comments))


def _write_parquet(connection: duckdb.DuckDBPyConnection, mart: str, folder: Path) -> None:
    file = literal(folder / f"{mart}.parquet")
    connection.execute(f"copy {quote('marts', mart)} to {file} (format parquet)")
