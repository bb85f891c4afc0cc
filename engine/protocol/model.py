"""What a package registers under the entry-point group `rulelang.models`."""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING

from attrs import frozen

from rulelang.vocabulary import Vocabulary

if TYPE_CHECKING:
    from engine.protocol.book import Book


@frozen
class Model:
    """A fund model, as a package registers it: its vocabulary, its title, and where its book is.

    >>> from rulelang.vocabulary import find_model
    >>> find_model("fr_euro").title
    'French euro fund'
    """

    vocabulary: Vocabulary
    title: str
    book: str
    """The model's subclass of `Book`, as `module:Class`. Checking rules does not import it."""

    @property
    def book_class(self) -> type[Book]:
        return pkgutil.resolve_name(self.book)  # type: ignore[no-any-return]
