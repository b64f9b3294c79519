"""The state diagrams, from the tables that the code runs on."""

from gateway.domain.model.states import DAY_TRANSITIONS, PENDING, TRANSITIONS, DayState, State


def mermaid(transitions, first, groups):
    """A trigger that leaves every state of a group has one arrow, from the group."""
    lines = [f"[*] --> {state}" for state in first]
    for name, states in groups.items():
        lines += [f"state {name} {{", *(f"    {state}" for state in sorted(states)), "}"]
    for trigger, (sources, target) in transitions.items():
        named = [name for name, states in groups.items() if states == sources] or sorted(sources - {target})
        lines += [f"{source} --> {target}: {trigger}" for source in named]
    return "```mermaid\nstateDiagram-v2\n" + "".join(f"    {line}\n" for line in lines) + "```\n"


def dossier():
    return mermaid(TRANSITIONS, [State.INCOMPLETE], {"pending": PENDING})


def change():
    return mermaid(DAY_TRANSITIONS, [DayState.AWAITS_OFFER, DayState.IN_NATIONAL_TOOL, DayState.CANCELLING], {})
