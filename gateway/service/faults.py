"""Describes an unexpected exception for the journal and the operator."""


def cause_of(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
