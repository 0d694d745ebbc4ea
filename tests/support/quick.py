"""Build a study in memory, with the project's own models but without starting dbt.

dbt takes seconds to start. This renders the same files with plain Jinja and runs them in order,
so a test can afford many studies. `tests/test_expected.py` runs the real thing.
"""

import ast
import tempfile
import time
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import duckdb
import jinja2
import pandas as pd
import yaml

from pyepi.analyses.registry import parse_study, read_study
from pyepi.errors import DataError
from pyepi.pipeline.internal_models import configs, schemas
from pyepi.pipeline.load import load
from pyepi.pipeline.project import project_files
from pyepi.warehouse.folder import prepare

_JINJA = jinja2.Environment(extensions=["jinja2.ext.do", "jinja2.ext.loopcontrols"])


@cache
def _code(text):
    return _JINJA.compile(text)


class Renderer:
    """The part of dbt's Jinja context that the models use."""

    def __init__(self, files, plan, dialect="duckdb"):
        self.files = {
            Path(name).stem: name
            for name in files
            if not name.endswith(".yml") and not name.startswith("sql/macros/")
        }
        #: The models, sources and settings of what was last rendered.
        self.refs, self.sources, self.config = [], [], {}
        self.texts = files
        self._schemas, self._configs = schemas(files), configs(files)
        self.context = context = {
            "var": lambda name: plan,
            "ref": self._ref,
            "source": self._source,
            "config": lambda **settings: self.config.update(settings) or "",
            "adapter": SimpleNamespace(dispatch=lambda name: context[f"{dialect}__{name}"]),
        }
        macros = "".join(text for name, text in files.items() if name.startswith("sql/macros/"))
        context.update(vars(self._template(macros).module))

    def _template(self, text):
        return jinja2.Template.from_code(_JINJA, _code(text), _JINJA.make_globals(self.context))

    def relation(self, model):
        return f'{self._schemas[model]}."{model}"'

    def _ref(self, model):
        self.refs.append(model)
        return self.relation(model)

    def _source(self, schema, name):
        self.sources.append(f"{schema}.{name}")
        return self.sources[-1]

    def render(self, model):
        """The model's SQL, the models that it reads, and its settings."""
        self.refs, self.sources, self.config = [], [], dict(self._configs.get(model, {}))
        return self._template(self.texts[self.files[model]]).render(), self.refs, self.config

    def reads(self, model):
        """The models that a model or test reads. Like dbt, it parses a Python model to tell."""
        path = self.files[model]
        if path.endswith(".sql"):
            return self.render(model)[1]
        self.sources = []
        calls = (n for n in ast.walk(ast.parse(self.texts[path])) if isinstance(n, ast.Call))
        return [call.args[0].value for call in calls if ast.unparse(call.func) == "dbt.ref"]


class Built:
    """A built study: `built["events"]` is a mart as a data frame, sorted."""

    def __init__(self, study, only=None, adjust=None, connection=None):
        self.study, self.connection = study, connection or duckdb.connect(config={"threads": 1})
        prepare(self.connection)
        self.plan = load(study, self.connection)
        if adjust:
            adjust(self.plan)
        self._renderer = Renderer(project_files(study, self.plan), self.plan)
        self._done, self._tests = set(), {}
        #: The time that DuckDB took over each model and test.
        self.seconds = {}
        self.relation = self._renderer.relation
        files = self._renderer.files
        for name in (name for name, path in files.items() if path.startswith("checks/")):
            self._tests[name] = self._renderer.render(name)
        self._build("int_rejections")
        self._build("int_placed_cells")
        for name in only or [name for name, path in files.items() if path.startswith("sql/")]:
            self._build(name)

    def _build(self, model):
        if model in self._done:
            return
        renderer, path = self._renderer, self._renderer.files[model]
        relation = renderer.relation(model)
        self.connection.execute(f"create schema if not exists {relation.split('.')[0]}")
        if path.endswith(".py"):
            self._build_python(model, renderer.texts[path])
        else:
            sql, refs, config = renderer.render(model)
            for name in refs:
                self._build(name)
            self._execute(
                model, f"create {config.get('materialized', 'table')} {relation} as {sql}"
            )
        self._done.add(model)
        for name, (_, refs, _) in list(self._tests.items()):
            if self._done.issuperset(refs):
                self._test(name, *self._tests.pop(name))

    def _execute(self, name, sql):
        start = time.perf_counter()
        try:
            return self.connection.execute(sql)
        except duckdb.Error as error:
            error.add_note(f"in {name}")
            raise
        finally:
            self.seconds[name] = time.perf_counter() - start

    def rebuild(self, model):
        """Make a SQL table again from its inputs as they are now."""
        sql = self._renderer.render(model)[0]
        self._execute(model, f"create or replace table {self.relation(model)} as {sql}")

    def _build_python(self, model, text):
        for name in self._renderer.reads(model):
            self._build(name)
        dbt = SimpleNamespace(
            ref=lambda name: self.connection.sql(f"select * from {self._renderer.relation(name)}"),
            config=lambda **_: None,
            this=SimpleNamespace(identifier=model),
        )
        module = {}
        exec(text, module)
        result = module["model"](dbt, self.connection)
        self.connection.register("result", result)
        self.connection.execute(f"create table {self._renderer.relation(model)} as from result")
        self.connection.unregister("result")

    def _test(self, name, sql, _refs, config):
        rows = self._execute(name, f"select message from ({sql}\n) order by 1").fetchall()
        if rows and config.get("severity") != "warn":
            raise DataError("\n".join(message for (message,) in rows))
        for (message,) in rows:
            self.connection.execute("insert into audit.warnings values (?, ?)", [name, message])

    def check(self, test):
        """The messages of one dbt data test on the tables as they are now."""
        sql = self._renderer.render(test)[0]
        return [message for (message,) in self._execute(test, sql).fetchall()]

    def has(self, model):
        return model in self._renderer.files

    def sql(self, query):
        return self.connection.sql(query).df()

    def __getitem__(self, model):
        self._build(model)
        return self.sql(f"select * from {self._renderer.relation(model)} order by all")

    @property
    def warnings(self):
        return list(self.sql("select message from audit.warnings")["message"])


def build(study, files=None, *, folder=None, only=None, adjust=None):
    """Build a study given as a path, as YAML text or as a mapping.

    `files` maps file names to CSV text or data frames. `only` lists the models to build at once;
    the others are built when they are asked for. `adjust` may change the plan.
    """
    if isinstance(study, Path):
        return Built(read_study(study), only, adjust)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(folder or scratch)
        write_files(folder, files or {})
        if isinstance(study, str):
            (folder / "study.yml").write_text(study, encoding="utf-8")
            return Built(read_study(folder / "study.yml"), only, adjust)
        return Built(parse_study(study, folder), only, adjust)


def write_files(folder, files):
    for name, content in files.items():
        if isinstance(content, dict):
            content = yaml.safe_dump(content, sort_keys=False)
        if not isinstance(content, pd.DataFrame):
            lines = content.strip("\n").splitlines()
            indent = min(len(line) - len(line.lstrip(" ")) for line in lines if line.strip())
            text = "\n".join(line[indent:] for line in lines).rstrip(" \n")
            (folder / name).write_text(text + "\n", encoding="utf-8")
        elif name.endswith(".parquet"):
            content.to_parquet(folder / name)
        else:
            content.to_csv(folder / name, index=False)
