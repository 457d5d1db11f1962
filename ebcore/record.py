"""The decorator of the classes that merely pass values between the parts of a run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

T = TypeVar("T")

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform

    @dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
    def record(cls: type[T]) -> type[T]: ...

else:
    # Most hold arrays, which `==` cannot compare. Only mypy takes them as frozen: Python would compile five more
    # methods for each, at every start.
    record = dataclass(eq=False, repr=False)
