"""The base of the named values that every tick builds and reads."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from msgspec import Struct
from msgspec.structs import asdict, astuple
from typing_extensions import Self, dataclass_transform


@dataclass_transform(frozen_default=True)
class Record(Struct, frozen=True):
    """Immutable, and used like a `NamedTuple`.

    A tick reads a thousand fields, and Python reads a tuple's by its slowest way. These make a step a tenth cheaper.
    """

    _fields: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        cls._fields = tuple(cls.__annotations__)

    @classmethod
    def _make(cls, values: Iterable[Any]) -> Self:
        return cls(*values)

    def __iter__(self) -> Iterator[Any]:
        return iter(astuple(self))

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, index: int | slice) -> Any:
        return astuple(self)[index]

    def _asdict(self) -> dict[str, Any]:
        return asdict(self)

    if TYPE_CHECKING:

        def _replace(self, **changes: Any) -> Self: ...

    else:
        _replace = Struct.__replace__
