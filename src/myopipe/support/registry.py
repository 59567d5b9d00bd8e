"""Named things that are imported only when they are asked for."""

from collections.abc import Iterator
from importlib import import_module
from typing import Generic, TypeVar

from myopipe.errors import MyopipeError, unknown

T = TypeVar("T")


class Registry(Generic[T]):
    def __init__(self, what: str, package: str, entries: dict[str, str]) -> None:
        """`entries` maps each name to "module:attribute" within `package`."""
        self._what, self._package = what, package
        self._entries: dict[str, str | T] = dict(entries)

    def add(self, name: str, item: T) -> None:
        if isinstance(self._entries.get(name), str):
            raise MyopipeError(f"myopipe already has a {self._what} named {name!r}. Give yours another name.")
        self._entries[name] = item

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __getitem__(self, name: str) -> T:
        if name not in self._entries:
            raise unknown(self._what, name, self._entries)
        entry = self._entries[name]
        if not isinstance(entry, str):
            return entry
        module, attribute = entry.split(":")
        return getattr(import_module(f"{self._package}.{module}"), attribute)
