"""A result that is one summary, shown as text, in a notebook or as JSON."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from fitcomp.report.blocks import Block, Paragraph, as_text, warning_blocks


@dataclass(frozen=True, eq=False, repr=False)
class Answer(ABC):
    _summary: dict[str, Any]

    @abstractmethod
    def _details(self) -> list[Block]:
        """Return what follows the warnings and the verdict."""

    def _blocks(self) -> list[Block]:
        warnings = warning_blocks(self._summary["warnings"])
        return [*warnings, Paragraph(self.verdict, "verdict"), *self._details()]

    @property
    def verdict(self) -> str:
        return str(self._summary["verdict"])

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with `--json`."""
        return copy.deepcopy(self._summary)

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        from fitcomp.report.html import fragment

        return fragment(self._blocks())
