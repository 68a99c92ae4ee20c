"""Rebuilds a call list as format 1 read it, so that its plans still check and its checkpoints still resume."""

from bapga.model.instance import Instance, Provenance


def former_reading(instance: Instance) -> Instance | None:
    """Return the same call list as format 1 read it, or None for an instance that came from no call list."""
    if (former := instance.provenance.former_values) is None:
        return None
    vessels = tuple(
        vessel.model_copy(update={"ship": None, "actual": None, **former.get(vessel.id, {})})
        for vessel in instance.vessels
    )
    keys = {"crane_billing": "steps", "due_is_departure": False, "vessels": vessels}
    return instance.model_copy(update=keys).with_provenance(Provenance())


def stored_forms(instance: Instance) -> dict[str, Instance]:
    """Map each fingerprint under which a search of this instance may be stored to the instance to resume it with.

    A search that was billed by steps stays so, unless the terminal file asks for another billing.
    """
    forms = {instance.fingerprint(): instance}
    former, by_steps = former_reading(instance), instance.with_billing("steps")
    if former and (by_steps is instance or instance.provenance.is_billing_assumed):
        forms |= dict.fromkeys([by_steps.fingerprint(), former.fingerprint()], by_steps)
    return forms
