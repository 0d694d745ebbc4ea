"""Puts one or several readings of the files into one study file, and into one account."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyepi.drafting.attempts import Attempt
from pyepi.drafting.writing import Entry, lines_of, listed, render
from pyepi.errors import StudyError
from pyepi.study.reading import OPEN_QUESTION

_WIDTH = 100
_PARTS = {"understood": "Understood", "assumed": "Assumed", "left_out": "Left out"}


@dataclass(frozen=True)
class Draft:
    """The readings of some files that their data allow. With no question there is one."""

    readings: Sequence[Attempt]

    @property
    def questions(self) -> list[str]:
        answers = (answer for attempt in self.readings for answer in attempt.answers)
        return list(dict.fromkeys(answer.question for answer in answers))

    @property
    def text(self) -> str:
        """What the readings share, and then what each has of its own, as comments.

        A reading goes on where the section of the source stops, so that it is one run of lines. It
        always holds `lexis`: without that key no study runs, and with it twice none does either.
        """
        attempts, entries = self.readings, self.readings[0].entries
        if not self.questions:
            return render(entries)
        sources = [_source(attempt) for attempt in attempts]
        in_all_sources = [e for e in sources[0].inner if all(e in other.inner for other in sources)]
        in_all = [e for e in entries if e.key != "lexis" and all(e in a.entries for a in attempts)]
        at = entries.index(sources[0])
        before = [entry for entry in entries[:at] if entry in in_all]
        after = [entry for entry in entries[at + 1 :] if entry in in_all]
        asked = (
            f"{OPEN_QUESTION} {' '.join(self.questions)} The study runs once you have taken "
            "the first two characters off the lines of one reading below."
        )
        lines = lines_of(Entry(comment=asked))
        for number, (attempt, source) in enumerate(zip(attempts, sources, strict=True), 1):
            of_source = _bare([e for e in source.inner if e not in in_all_sources])
            own = [f"  {line}" for line in of_source]
            own += _bare([e for e in attempt.entries if e is not source and e not in in_all])
            title = [f"#{line}" for line in lines_of(Entry(comment=_title(number, attempt)))]
            lines += ["", *title, *(f"# {line}" for line in own)]
        start = render([*before, replace(sources[0], inner=in_all_sources)])
        return "\n".join([start, *lines, "", render(after).lstrip("\n")]).rstrip("\n") + "\n"

    @property
    def account(self) -> str:
        """What was understood, assumed and left out, with totals. It is for the terminal only.

        What holds under every reading comes first, and then what each of them would give.
        """
        attempts = self.readings
        lines: list[str] = []
        shared: list[str] = []
        for part, heading in _PARTS.items():
            sentences = [
                sentence
                for sentence in dict.fromkeys(getattr(attempts[0], part))
                if all(sentence in getattr(other, part) for other in attempts)
            ]
            shared += sentences
            if part == "left_out" and all(one.unused == attempts[0].unused for one in attempts):
                sentences += attempts[0].unused
            if sentences:
                lines += [heading, *_bullets(sentences), ""]
        if questions := self.questions:
            lines += ["For you to choose", *_bullets(questions), ""]
            for number, attempt in enumerate(attempts, 1):
                own = [
                    sentence if part == "understood" else f"{heading}: {sentence}"
                    for part, heading in _PARTS.items()
                    for sentence in getattr(attempt, part)
                    if sentence not in shared
                ]
                lines += [*textwrap.wrap(_title(number, attempt), _WIDTH), *_bullets(own), ""]
        return "\n".join(lines)

    def choose(self, number: int) -> "Draft":
        """The draft of one reading. They are numbered from 1."""
        if not 1 <= number <= len(self.readings):
            numbers = listed(range(1, len(self.readings) + 1), last="or")
            raise StudyError(f"These files have no reading {number}. Choose {numbers}.")
        return Draft([replace(self.readings[number - 1], answers=[])])


def _title(number: int, attempt: Attempt) -> str:
    answers = "; ".join(answer.text for answer in attempt.answers) or "as the columns are named"
    return f"Reading {number}: {answers}."


def _source(attempt: Attempt) -> Entry:
    return next(entry for entry in attempt.entries if entry.key in ("persons", "counts"))


def _bare(entries: Sequence[Entry]) -> list[str]:
    """Without the lines that are only comments, which would hide among the others."""
    lines = (line for entry in entries for line in lines_of(entry))
    return [line for line in lines if not line.lstrip().startswith("#")]


def _bullets(sentences: Sequence[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(
        _WIDTH, "  - ", "    ", break_long_words=False, break_on_hyphens=False
    )
    return [line for sentence in sentences for line in wrapper.wrap(sentence)]
