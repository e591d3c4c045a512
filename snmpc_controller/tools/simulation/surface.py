"""The friction of the simulated road, along the path."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from snmpc_controller.controller.errors import InputError

_LEAST = 0.05
_MOST = 2.0


class Patch(NamedTuple):
    from_m: float
    to_m: float
    friction: float


class Surface(NamedTuple):
    """Where nothing is said, the road is the one for which the tyres are described."""

    patches: tuple[Patch, ...] = ()  # a later one lies over an earlier one

    @staticmethod
    def parse(texts: Sequence[str]) -> "Surface":
        """Each is a coefficient for the whole road, or one for a stretch as in `0.3@200:350`."""
        patches = []
        for text in texts:
            friction, at, stretch = text.partition("@")
            try:
                from_m, to_m = map(float, stretch.split(":")) if at else (-math.inf, math.inf)
                patches.append(Patch(from_m, to_m, float(friction)))
            except ValueError:
                raise InputError(
                    f"--friction {text}: expected a number, or one with its metres as in 0.3@200:350"
                ) from None
            if not (_LEAST <= patches[-1].friction <= _MOST and from_m < to_m):
                raise InputError(
                    f"--friction {text}: it must be {_LEAST:g} to {_MOST:g}, and a stretch must run forwards"
                )
        return Surface(tuple(sorted(patches, key=lambda patch: patch.from_m > -math.inf)))

    def friction(self, s_m: float, otherwise: float) -> float:
        return next((each.friction for each in reversed(self.patches) if each.from_m <= s_m < each.to_m), otherwise)
