"""Drafts a study once for each way in which its files can be read.

The code that drafts never guesses between two readings. It calls `Attempt.choose`, and is run again
for every other answer. An answer that the data contradict raises `Implausible` and drops out.
If one attempt is left, it is the draft; if several are, the user chooses.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from pyepi.drafting.writing import Entry
from pyepi.errors import StudyError

T = TypeVar("T")

_MOST_ATTEMPTS = 36
# Nobody can weigh more readings than this.
_MOST_READINGS = 12


class Implausible(StudyError):
    """The data do not fit this reading of them."""


@dataclass(frozen=True)
class Answer:
    question: str
    text: str
    #: Its place among the question's answers, and how many they are.
    place: int
    out_of: int


@dataclass
class Attempt:
    """One reading of the files: the study, and an account of it in plain sentences."""

    #: The answers to give to the first questions, by place. Later ones get their first answer.
    planned: Sequence[int] = ()
    answers: list[Answer] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    #: The columns that the study does not read. They are told if all readings agree on them.
    unused: list[str] = field(default_factory=list)
    #: Equal for two attempts that read every row alike.
    fingerprint: object = field(default_factory=object)

    def choose(self, question: str, options: Mapping[str, T]) -> T:
        """One of `options`, which are keyed by the answer in words.

        A question with one option always goes to the user, who has to agree to it.
        """
        asked = len(self.answers)
        place = self.planned[asked] if asked < len(self.planned) else 0
        text = list(options)[place]
        self.answers.append(Answer(question, text, place, len(options)))
        return options[text]

    def choose_if_several(self, question: str, options: Mapping[str, T]) -> T:
        if len(options) == 1:
            return next(iter(options.values()))
        return self.choose(question, options)

    def is_so(self, question: str, yes: str, no: str) -> bool:
        return self.choose(question, {yes: True, no: False})

    def confirm(self, question: str, answer: str) -> None:
        self.choose(question, {answer: None})


def attempt_all(draft: Callable[[Attempt], None]) -> list[Attempt]:
    """Every plausible attempt. Each keeps only the answers that are the user's to give."""
    plausible: dict[object, Attempt] = {}
    objections: list[Implausible] = []
    planned: list[int] | None = []
    for _ in range(_MOST_ATTEMPTS):
        attempt = Attempt(planned or [])
        try:
            draft(attempt)
            plausible.setdefault(attempt.fingerprint, attempt)
        except Implausible as objection:
            objections.append(objection)
        planned = _next_plan(attempt.answers)
        if planned is None:
            break
    if planned is not None or len(plausible) > _MOST_READINGS:
        questions = " ".join(dict.fromkeys(answer.question for answer in attempt.answers))
        raise StudyError(
            f"These files can be read in too many ways for a draft. {questions} "
            "Start from an example study."
        )
    if not plausible:
        raise StudyError(str(objections[0]))
    attempts = list(plausible.values())
    _drop_settled(attempts)
    return attempts


def _next_plan(answers: Sequence[Answer]) -> list[int] | None:
    """Counts as an odometer does: the last question that has another answer moves on."""
    for index in reversed(range(len(answers))):
        if answers[index].place + 1 < answers[index].out_of:
            return [*(answer.place for answer in answers[:index]), answers[index].place + 1]
    return None


def _drop_settled(attempts: Sequence[Attempt]) -> None:
    """A question to which the data left one answer needs no asking."""
    settled = [
        answer
        for answer in attempts[0].answers
        if answer.out_of > 1 and all(answer in other.answers for other in attempts)
    ]
    for attempt in attempts:
        attempt.answers = [answer for answer in attempt.answers if answer not in settled]
        attempt.assumed += [f"By the values, {answer.text}." for answer in settled]
