"""What the user may say about a table, and how the reader asks for more."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from srb._errors import InputError, name_some

WHAT = "counts"
COMMAND = "srb prepare ... --counts"
_RATIO_UNIT = re.compile(r"(boys)-per-(?:(10+)-)?girls?|girls-per-(?:(10+)-)?boys?")


@dataclass(frozen=True, kw_only=True)
class Parts:
    """The parts of a table that the user named; ``ratios_from_counts`` describes each."""

    region: str | None = None
    year: str | int | None = None
    sex: str | None = None
    count: str | None = None
    male: str | None = None
    female: str | None = None
    keep: str | Sequence[str] = ()
    drop: str | Sequence[str] = ()
    add: str | Sequence[str] = ()
    ratio: str | None = None
    error: str | None = None
    unit: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if (self.male is None) != (self.female is None):
            raise InputError("Give both --male and --female, or neither.")
        if self.ratio is None:
            if self.error or self.unit not in (None, "births", "thousands"):
                raise InputError(
                    "The --unit of counts is births or thousands. For a published ratio, name its "
                    "column with --ratio."
                )
        elif not _RATIO_UNIT.fullmatch(self.unit or ""):
            raise InputError(
                "Give the ratio's --unit, such as boys-per-100-girls, girls-per-1000-boys or "
                "boys-per-girl."
            )
        elif (self.count is None) == (self.error is None):
            raise InputError(
                "A ratio needs either the number of births behind it (--count) or its standard "
                "error (--error)."
            )

    def measures(self) -> dict[str, str]:
        """Return the label of each figure that is wanted, unless the usual words will do."""
        named = {"boys": self.male, "girls": self.female}
        if self.ratio:
            named = {"ratio": self.ratio, "births": self.count, "error": self.error}
        return {name: str(label) for name, label in named.items() if label is not None}

    def ratio_unit(self) -> tuple[int, int]:
        """Return the scale and power for which boys per girl is ``(ratio / scale) ** power``."""
        ((boys, per_girls, per_boys),) = _RATIO_UNIT.findall(self.unit or "")
        return int(per_girls or per_boys or 1), 1 if boys else -1


def listed(labels: str | Iterable[object]) -> list[str]:
    """Return one label, or several, as a list."""
    return [labels] if isinstance(labels, str) else [str(label) for label in labels]


def some(labels: Iterable[str], most: int = 4) -> str:
    """Quote the first few distinct labels."""
    return name_some([repr(label[:40]) for label in dict.fromkeys(labels)], most)


def unclear(problem: str, remedies: Mapping[str, Sequence[str]]) -> InputError:
    """Return a refusal that shows the options to try, each under the case that it suits."""
    lines = [f"{case}:\n  {COMMAND} {shlex.join(options)}" for case, options in remedies.items()]
    return InputError("\n".join([f"In the {WHAT}, {problem}.", *lines]))
