"""Checks that a vessel has a berth that it fits, and that the metres which it names make sense."""

import math
from collections.abc import Collection, Iterator, Sequence

from bapga.errors import Fault
from bapga.model.positions import (
    METRE_SLACK,
    allowed_stretches,
    berth_of_metre,
    deep_stretches,
    mark_ranges,
    pinned_berth,
)
from bapga.model.quay import Berth
from bapga.model.vessel import Vessel


def fits(berth: Berth, vessel: Vessel, quay_step: float) -> bool:
    """Return whether the berth is long and deep enough for the vessel."""
    if berth.continuous:
        return bool(mark_ranges(berth, vessel, quay_step))
    return (vessel.length or 0) <= (berth.length or math.inf) and (vessel.draft or 0) <= (berth.depth or math.inf)


def usable_berths(berths: Sequence[Berth], vessel: Vessel, step: float) -> list[tuple[int, Berth]]:
    """Return the berths that a vessel may use, fits, and is not pinned away from, each with its index."""
    pinned = pinned_berth(berths, vessel)
    return [
        (index, berth)
        for index, berth in enumerate(berths)
        if may_use(berth, vessel) and pinned in (None, berth.id) and fits(berth, vessel, step)
    ]


def may_use(berth: Berth, vessel: Vessel) -> bool:
    """Return whether the vessel's allowed berths and handling hours, where it has any, name this berth."""
    return all(names is None or _is_among(berth, names) for names in (vessel.allowed_berths, vessel.handling_hours))


def _is_among(berth: Berth, names: Collection[str]) -> bool:
    return berth.id in names or any(name in names for name in berth.sections or ())


def fit_faults(berths: Sequence[Berth], vessel: Vessel, quay_step: float) -> Iterator[Fault]:
    """Narrow the berths field by field, and report the field that leaves none."""
    is_free_to_choose = vessel.allowed_berths is None and vessel.handling_hours is None and vessel.pinned is None
    if is_free_to_choose and any(fits(berth, vessel, quay_step) for berth in berths):
        return
    left = list(berths)
    for field, names in (("allowed_berths", vessel.allowed_berths), ("handling_hours", vessel.handling_hours)):
        if names is not None and not (left := [berth for berth in left if _is_among(berth, names)]):
            yield Fault(field=field, message="leaves it no berth")
            return
    long_enough = [berth for berth in left if (vessel.length or 0) <= (berth.length or math.inf)]
    fitting = {berth.id: berth for berth in long_enough if fits(berth, vessel, quay_step)}
    pinned, anywhere = pinned_berth(berths, vessel), vessel.model_copy(update={"allowed_berths": None})
    if not long_enough:
        most = max(berth.length or 0 for berth in left)
        yield Fault(field="length", message=_too_large(vessel.length, "length", most))
    elif not fitting and any(fits(berth, anywhere, quay_step) for berth in long_enough):
        yield Fault(field="allowed_berths", message="names no section that is long and deep enough for it")
    elif not fitting:
        yield Fault(field="draft", message=_too_deep(long_enough, vessel))
    elif pinned in fitting:
        yield from _pinned_metre_faults(fitting[pinned], vessel, quay_step)
    elif any(berth.id == pinned for berth in berths):
        yield Fault(field="pinned.berth", message=f"it does not fit berth {pinned}, or may not use it")


def _too_large(size: float | None, limit: str, most: float) -> str:
    return f"{size:g} m fits no berth; the greatest {limit} open to it is {most:g} m"


def _too_deep(berths: list[Berth], vessel: Vessel) -> str:
    stretches = [one for berth in berths if berth.continuous for one in deep_stretches(berth, vessel.draft)]
    if not stretches:
        depths = (depth for berth in berths for depth in (berth.depth or 0, *(entry[2] for entry in berth.depths)))
        return _too_large(vessel.draft, "depth", max(depth for depth in depths if depth < (vessel.draft or 0)))
    low, high = max(stretches, key=lambda stretch: stretch[1] - stretch[0])
    return (
        f"{vessel.draft:g} m fits no berth; the longest stretch that is deep enough, from {low:g} to {high:g} m, "
        f"has no mark from which its {vessel.length:g} m fit"
    )


def _pinned_metre_faults(berth: Berth, vessel: Vessel, step: float) -> Iterator[Fault]:
    if vessel.pinned is None or (metre := vessel.pinned.metre) is None or not berth.continuous:
        return
    mark, end = round(metre / step), metre + (vessel.length or 0)
    if end > (berth.length or 0) + METRE_SLACK:
        message = f"from {metre:g} m it reaches to {end:g} m, past the end of berth {berth.id} at {berth.length:g} m"
    elif abs(metre - mark * step) > METRE_SLACK:
        message = f"{metre:g} m is off the {step:g} m marks; move it, or set a finer quay_step_metres"
    elif not any(
        low - METRE_SLACK <= metre and end <= high + METRE_SLACK for low, high in allowed_stretches(berth, vessel)
    ):
        message = f"from {metre:g} to {end:g} m, it lies outside the sections that it may use"
    elif not any(first <= mark <= last for first, last in mark_ranges(berth, vessel, step)):
        message = f"berth {berth.id} is too shallow for its {vessel.draft:g} m between {metre:g} and {end:g} m"
    else:
        return
    yield Fault(field="pinned.metre", message=message)


def metre_faults(berths: Sequence[Berth], vessel: Vessel) -> Iterator[Fault]:
    """Report the metres that refer to no continuous berth or lie beyond it, and a length that is needed."""
    pin, actual, by_id = vessel.pinned, vessel.actual, {berth.id: berth for berth in berths}
    if vessel.length is None and any(by_id[name].continuous for name in vessel.handling_hours or () if name in by_id):
        yield Fault(field="length", message="is missing, and a vessel at a continuous berth needs it")
    for field, metre, berth_field, named in (
        ("preferred_metre", vessel.preferred_metre, "preferred_berth", vessel.preferred_berth),
        ("pinned.metre", pin.metre if pin else None, "pinned.berth", pin.berth if pin else None),
        ("actual.metre", actual.metre if actual else None, "actual.berth", actual.berth if actual else None),
    ):
        if metre is None or (named is not None and named not in by_id):
            continue
        meant = berth_of_metre(berths, named)
        if named and meant != named and (meant is None or field != "preferred_metre"):
            yield Fault(field=field, message=f"needs a continuous berth, and {named} is none")
        elif meant is None and any(berth.continuous for berth in berths):
            yield Fault(field=field, message=f"needs {berth_field}, since there are several continuous berths")
        elif meant is None:
            yield Fault(field=field, message="needs a berth with continuous = true, and the terminal has none")
        elif metre > (length := by_id[meant].length or 0):
            yield Fault(field=field, message=f"{metre:g} m is past the end of berth {meant} at {length:g} m")
