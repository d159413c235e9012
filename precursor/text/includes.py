"""Follow files that include other files, without loops and within limits."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from precursor.errors import InputError

DEEPEST = 16
MOST = 2000


class Includes:
    def __init__(self, main: Path) -> None:
        self.main, self._chain, self._count = main, [main], 0

    @property
    def current(self) -> Path:
        """The file that is being read."""
        return self._chain[-1]

    @contextmanager
    def entering(self, name: str, main_first: bool = False) -> Iterator[None]:
        """Programs differ on whether a name is relative to the including file or to the main one, so try both."""
        bases = (self.main, self.current) if main_first else (self.current, self.main)
        places = (base.parent / name.replace("\\", "/") for base in bases)
        if not (path := next((place for place in places if place.is_file()), None)):
            raise InputError(f"'{self.current}' includes '{name}', which is not there. Put it beside that file.")
        if any(map(path.samefile, self._chain)):
            raise InputError(f"'{self.current}' includes '{name}', so the includes form a loop. Remove that line.")
        self._count += 1
        if len(self._chain) > DEEPEST or self._count > MOST:
            raise InputError(
                f"'{self.main}' has includes more than {DEEPEST} deep, or more than {MOST} of them. Join the files."
            )
        self._chain.append(path)
        try:
            yield
        finally:
            self._chain.pop()
