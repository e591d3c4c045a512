"""Judge each stamp of the odometry against the caller's clock.

Old stamps are late, unless something shows that they come from another clock. To steer by late odometry as if
it were fresh makes the car weave, while to refuse fresh odometry only stops it.
"""

import math
from typing import NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.record import Record

EARLY_S = 0.05  # a stamp may be this far ahead of the clock; the period of CARLA's /clock
_LATEST_S = 10.0  # no queue holds odometry for longer, so a first stamp that is older comes from another clock
_STEADY_S = 0.1  # ages that differ by less show one offset between two clocks; the period of 10 Hz


class Ages(Record):
    """The ages that a usable stamp can have."""

    earliest_s: float  # ahead of the clock
    oldest_s: float

    def allow(self, age_s: float) -> bool:
        return -self.earliest_s <= age_s <= self.oldest_s


class _Refused(NamedTuple):
    """The last stamp, if it was refused."""

    stamp_s: float = math.nan
    age_s: float = math.nan
    is_foreign: bool = False  # it may be from another clock


_NONE_REFUSED = _Refused()


class Stamps:
    """Keeps the offset between the odometry's clock and the caller's."""

    def __init__(self) -> None:
        self.skew_s = 0.0  # to add to a stamp to get the caller's time
        self._last_stamp_s = math.nan
        self._last_age_s = 0.0
        self._stepped_s = 0.0  # of the caller's clock, since the last usable stamp
        self._refused = _NONE_REFUSED

    def note_step(self, stepped_s: float) -> None:
        self._stepped_s += stepped_s

    def age_s(self, stamp_s: float, now_s: float, ages: Ages, is_fresh: bool) -> float:
        """Raises InputError for a stamp that is refused. `is_fresh` says that the content is surely new."""
        last_stamp_s = self._last_stamp_s
        self._last_stamp_s = stamp_s
        if stamp_s == last_stamp_s:
            raise InputError("its stamp is repeated")
        refused = self._refused
        self._refused = _NONE_REFUSED
        behind_s = now_s - stamp_s
        skew_s = self._fitting_skew_s(behind_s, ages)
        if skew_s is not None:
            return self._accept(skew_s, behind_s - skew_s)

        age_s = behind_s - self.skew_s
        is_steady = stamp_s > refused.stamp_s and abs(age_s - refused.age_s) < _STEADY_S
        has_leapt = not 0 < stamp_s - last_stamp_s < _LATEST_S
        is_too_old_to_be_late = has_leapt and age_s > _LATEST_S
        is_foreign = age_s < 0 or is_fresh or is_too_old_to_be_late or (is_steady and refused.is_foreign)
        if is_foreign and (is_steady or math.isnan(last_stamp_s)):
            return self._accept(behind_s, 0.0)
        self._refused = _Refused(stamp_s, age_s, is_foreign)
        if stamp_s < last_stamp_s:
            raise InputError("its stamp is out of order")
        if age_s > 0:
            raise InputError(f"its stamp is {age_s:.2f} s old")
        raise InputError(f"its stamp is {-age_s:.2f} s in the future")

    def _fitting_skew_s(self, behind_s: float, ages: Ages) -> float | None:
        """Of no skew, the last one, and that moved by the clock's steps: the one that changes the age least."""
        if not (self.skew_s or self._stepped_s):
            return 0.0 if ages.allow(behind_s) else None

        def misfit_s(skew_s: float) -> float:
            change_s = abs(behind_s - skew_s - self._last_age_s)
            return change_s + EARLY_S if skew_s else change_s  # one clock is likelier than two

        candidates_s = (0.0, self.skew_s, self.skew_s + self._stepped_s)
        return min((each for each in candidates_s if ages.allow(behind_s - each)), key=misfit_s, default=None)

    def _accept(self, skew_s: float, age_s: float) -> float:
        self.skew_s = skew_s
        self._last_age_s = age_s
        self._stepped_s = 0.0
        return max(age_s, 0.0)
