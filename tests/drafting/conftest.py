"""Drafts a study of some files, and builds it."""

import re
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from pyepi.analyses.registry import read_study
from pyepi.drafting.draft import make_draft
from pyepi.drafting.readings import Draft
from pyepi.errors import StudyError
from tests.support.quick import build, write_files


@dataclass
class Drafted:
    draft: Draft
    path: Path

    def __post_init__(self):
        self.path.write_text(self.draft.text, encoding="utf-8")

    @property
    def study(self):
        return yaml.safe_load(self.draft.text)

    @property
    def account(self):
        """On one line."""
        return " ".join(self.draft.account.split())

    @property
    def readings(self):
        return ["; ".join(a.text for a in reading.answers) for reading in self.draft.readings]

    def choose(self, words):
        """Take the comment marks off the one reading that has these words, as a user does."""
        with pytest.raises(StudyError, match="has an open question"):
            read_study(self.path)
        (number,) = [n for n, text in enumerate(self.readings, 1) if words in text]
        blocks = self.draft.text.split("\n\n")
        for index, block in enumerate(blocks):
            if block.startswith(f"## Reading {number}:"):
                blocks[index] = re.sub(r"(?m)^# ", "", block)
        edited = yaml.safe_load("\n\n".join(blocks))
        chosen = Drafted(self.draft.choose(number), self.path.with_name("chosen.yml"))
        assert edited == chosen.study
        return chosen

    def build(self, *marts):
        return build(self.path, only=["events", "person_years", *marts])

    def run(self):
        """The events into each state, and the person-years."""
        built = self.build()
        query = "select to_state, sum(events) from marts.events group by 1 having sum(events) > 0"
        (years,) = built.connection.sql(
            "select sum(person_years) from marts.person_years"
        ).fetchone()
        return dict(built.connection.sql(query).fetchall()), years

    def events(self):
        """The events into each state by the account, which costs no build."""
        told = {}
        for sentence in self.draft.readings[0].understood:
            if found := re.match(r"(?:.* -> )?(.*): ([\d,]+)(?:, with| events?, from)", sentence):
                within = re.search(r"during follow-up: ([\d,]+)", sentence) or found
                count = int(within.groups()[-1].replace(",", ""))
                told[found[1]] = told.get(found[1], 0) + count
        assert not self.draft.questions
        return {state: count for state, count in told.items() if count and state != "No event"}


@pytest.fixture
def draft(tmp_path):
    """Takes paths, and files to make: `p` for p.csv, as text or as a data frame."""

    def make(*paths, **tables):
        files = {f"{name}.csv": content for name, content in tables.items()}
        write_files(tmp_path, files)
        path = tmp_path / "studies" / "my study.yml"
        path.parent.mkdir(exist_ok=True)
        return Drafted(make_draft([*paths, *(tmp_path / name for name in files)], path), path)

    return make
