"""A small recording of release 0.3.0: what it got and sent in 24 histories, and dossiers that it stored on the way."""

from collections import Counter
from pathlib import Path

import pytest

from tests.releases.comparison import SAME, compare, histories

RECORDING = Path(__file__).with_name("0.3.0.xz")


@pytest.mark.parametrize("upgrading", [False, True], ids=["from the start", "from each stored dossier"])
def test_every_difference_from_the_release_is_a_named_correction(upgrading):
    counts = Counter()
    differences = [each for history in histories(RECORDING) for each in compare(history, counts, upgrading)]
    assert [str(each) for each in differences if "" in each.names] == []
    assert counts[SAME] > 400 and differences


def test_a_message_that_the_release_did_not_send_is_not_explained():
    history = next(histories(RECORDING))
    next(event for event in history["events"] if len(event["sent"]) > 2)["sent"].pop()
    assert "" in next(compare(history, Counter())).names
