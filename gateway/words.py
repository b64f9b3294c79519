"""Grammar that texts for people share."""


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def sentence(text: str) -> str:
    """A user's words with a full stop, so that ours can follow them."""
    return text if text.endswith((".", "!", "?", "…")) else f"{text}."
