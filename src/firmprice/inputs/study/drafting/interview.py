"""Put questions to a person, or else guess and keep a list of the guesses."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from firmprice.inputs.study.file.questions import wording
from firmprice.inputs.tables import NameIndex, folded

UNSURE = "?"
Answer = TypeVar("Answer")
# From a question, its answers with their meanings, and the likely answer, to what was typed.
Prompt = Callable[[str, Mapping[str, str], str], str]


class Interview:
    """With no `prompt`, or when the answer is `UNSURE`, the guess stands and its key goes to `unconfirmed`."""

    def __init__(self, prompt: Prompt | None) -> None:
        self._prompt = prompt
        self.unconfirmed: list[str] = []

    def choose(
        self, key: str, answers: Mapping[str, str], likely: str, guess: str | None = None, text: str = ""
    ) -> str:
        """One of the `answers`, of which the start will do. The `guess` is the likely one unless it is given."""
        names = list(answers)

        def read(typed: str) -> str | None:
            found = NameIndex(names).find(typed) or [
                k for k, name in enumerate(names) if folded(name).startswith(folded(typed))
            ]
            return names[found[0]] if len(found) == 1 else None

        return self.enter(key, read, likely, likely if guess is None else guess, text, answers)

    def confirm(self, key: str, text: str = "") -> None:
        """Only the user can mend a guess that is wrong, so it stays on the list."""
        answers = {"yes": "", "no": "the question stays open, for you to settle in the study"}
        if self.choose(key, answers, "yes", text=text) == "no":
            self.unconfirmed.append(key)

    def enter(
        self,
        key: str,
        read: Callable[[str], Answer | None],
        likely: str,
        guess: Answer,
        text: str = "",
        answers: Mapping[str, str] | None = None,
    ) -> Answer:
        """What `read` makes of the typed answer. It gives None for one that will not do."""
        text = text or wording(key)[0]
        while self._prompt and (typed := self._prompt(text, answers or {}, likely).strip()) != UNSURE:
            if (answer := read(typed)) is not None:
                return answer
            text, answers = f"{typed!r} will not do. Try again, or type {UNSURE} to leave it open.", None
        if key not in self.unconfirmed:
            self.unconfirmed.append(key)
        return guess
