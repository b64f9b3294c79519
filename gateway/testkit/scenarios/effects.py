"""Whether a staged behaviour had anything to act on. If not, the scenario has tested the plain case."""

from gateway.testkit.errors import BadStep
from gateway.testkit.harness.bench import Bench
from gateway.testkit.partners.options import Behaviour, unknown


def require_effect(bench: Bench, company: str, behaviour: Behaviour, train: str) -> None:
    """A partner that got no path at all is left alone: a scenario may be there to show just that."""
    trains = sorted({message.train for message in (*bench.sent, *bench.received)} - {""})
    if train and train.rstrip("-") not in trains:
        raise BadStep(f"This had no effect. {unknown('train', train, trains)}")
    to = company and bench.company(company)
    paths = [m.act.path for m in bench.received if m.act and m.act.path and to in ("", m.header.recipient)]
    starts = sorted({path.origin.place for path in paths})
    if paths and behaviour.leg and behaviour.leg not in starts:
        raise BadStep(f"This had no effect. No leg starts at {behaviour.leg}. They start at {', '.join(starts)}.")
    # `late` may move a leg over midnight before the day is dropped.
    days = [path.days.shifted(n) for path in paths for n in ((-1, 0, 1) if behaviour.late else (0,))]
    if paths and behaviour.drop_day and not any(behaviour.drop_day in each for each in days):
        raise BadStep(f"This had no effect. No leg runs on {behaviour.drop_day}. The last has {paths[-1].days}.")
