"""What the checks say of a reading or a station."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

from fieldapp.core.i18n import _


class Verdict(StrEnum):
    """The outcome of the checks, from best to worst."""

    OK = "ok"
    CHECK = "check"
    REDO = "redo"

    @property
    def rank(self) -> int:
        return _RANKS[self]

    @property
    def word(self) -> str:
        """The verdict as the operator sees it."""
        return (_("OK"), _("CHECK"), _("REDO"))[self.rank]


_RANKS = {verdict: rank for rank, verdict in enumerate(Verdict)}


@dataclass(frozen=True)
class Flag:
    """One finding. `code` is stable, and the two sentences are in the user's language.

    A flag whose verdict is OK is a remark.
    """

    code: str
    verdict: Verdict
    cause: str
    remedy: str

    @property
    def message(self) -> str:
        return f"{self.cause} {self.remedy}"

    def as_remark(self, reason: str) -> "Flag":
        """The same finding where measuring again wouldn't help, with the reason for its remedy."""
        return replace(self, verdict=Verdict.OK, remedy=reason)

    def report(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message, "verdict": self.verdict.value}


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=lambda verdict: verdict.rank, default=Verdict.OK)
