import duckdb
import pytest
from typer.testing import CliRunner

from pyepi.cli import app
from pyepi.warehouse import meta


@pytest.fixture
def results(tmp_path):
    """Makes an output folder whose published marts are the given queries."""

    def publish(study="My study", **marts):
        database = tmp_path / "out/results/results.duckdb"
        database.parent.mkdir(parents=True, exist_ok=True)
        database.unlink(missing_ok=True)
        marts["runs"] = (
            f"select 1::bigint run, '{study}' study, timestamp '2020-01-02 03:04:05' began"
        )
        with duckdb.connect(database, config={"threads": 1}) as connection:
            meta.create(connection)
            meta.claim(connection, [("marts", name) for name in marts], database)
            connection.execute("create schema marts; create table marts.mine as select 1 as own")
            for name, query in marts.items():
                connection.execute(f"create table marts.{name} as {query}")
                connection.execute(f"comment on table marts.{name} is 'It''s 100% {name}.'")
            connection.execute("comment on column marts.runs.run is 'Number of the run.'")
        return tmp_path / "out"

    return publish


@pytest.fixture
def command():
    """Calls a command in this process, and returns what it printed or raises its error."""

    def call(*arguments, **options):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)
        assert done.exit_code == 0, done.output
        return done.stdout

    return call
