"""When to try a message again, and when to give up."""

from __future__ import annotations

from datetime import datetime, timedelta

from tenacity import RetryCallState, Retrying, wait_exponential, wait_random_exponential

from gateway import config
from gateway.soap.client import Kind, Reply
from gateway.store.outbox import QueuedMessage


def wait_after(failures: int, policy: config.Delivery) -> float:
    """Seconds until the next try: doubled up to a ceiling, then at random between half and all of that."""
    first, ceiling = policy.first_retry_seconds / 2, policy.max_retry_seconds / 2
    strategy = wait_exponential(first, ceiling) + wait_random_exponential(first, ceiling)
    state = RetryCallState(Retrying(), None, (), {})
    state.attempt_number = failures
    return strategy(state)


def next_try(message: QueuedMessage, reply: Reply, now: datetime, policy: config.Delivery) -> datetime | None:
    """Return None if the message is to become a dead letter."""
    patience = timedelta(hours=policy.give_up_hours)
    if reply.kind is Kind.NACK or now - (message.failing_since or now) >= patience:
        return None
    asked = min(reply.retry_after or 0, patience.total_seconds())
    return now + timedelta(seconds=max(wait_after(message.failures + 1, policy), asked))
