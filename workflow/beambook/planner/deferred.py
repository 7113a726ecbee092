"""Fields of a plan that are worked out when they are first read, so that no beam waits for them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple, Self


class Later(NamedTuple):
    """Fields that are worked out together."""

    names: Iterable[str]
    work: Callable[[], Mapping[str, Any]]


class Deferring:
    """For a frozen dataclass. Once a group of fields is read, what it was made from is let go."""

    @classmethod
    def deferring(cls, *groups: Later, **known: Any) -> Self:
        plan = cls.__new__(cls)
        pending = {name: group.work for group in groups for name in group.names}
        vars(plan).update(known, _pending=pending)
        return plan

    if not TYPE_CHECKING:  # or any name would pass as an attribute

        def __getattr__(self, name: str) -> Any:
            pending = vars(self).get("_pending", {})
            if work := pending.get(name):
                vars(self).update(work())
                for done in pending.keys() & vars(self).keys():
                    pending.pop(done, None)
            return object.__getattribute__(self, name)

    def __getstate__(self: Any) -> dict[str, Any]:
        """A copy or a pickle has all values, and not what they were made from."""
        return {field.name: getattr(self, field.name) for field in fields(self)}
