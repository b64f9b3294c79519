import pytest

from gateway.taf import Dialect
from gateway.testkit import Behaviour, Bench, Variation
from tests.end_to_end.example import assert_officially_valid
from tests.taf import official
from tests.testkit.sample import REQUEST

COMPANIES = ("3178", "0080", "0087", "0071", "0094")


@pytest.mark.parametrize("dialect", [each for each in Dialect if each is not Dialect.SECTOR_3_5])
def test_train_is_booked_and_cancelled_with_every_partner_on_another_dialect(dialect):
    with Bench(changes={f"partners.{company}.schema": dialect.value for company in COMPANIES}) as bench:
        bench.simulate(behaviour=Behaviour(offer="final"))
        bench.simulate("0094", Behaviour(offer="final", late=-40, correct=True))
        # A variation makes PCS write the request in its own dialect.
        bench.send(REQUEST, Variation())
        bench.clock("alternatives")
        bench.expect("pre_booked_leg", to="0087")
        bench.expect("warning", to="0094", code=7201)
        bench.clock("final_offer")
        bench.expect("booked", to="pcs", elements={"Time": "08:45:00"})
        bench.send("cancellation", Variation(start="PT49460", days="2028-02-09"))
        bench.expect("cancellation_confirmed", to="pcs")
    messages = bench.received + bench.sent
    assert {message.root.tag.partition("}")[0][1:] for message in messages} == {dialect.namespace}
    assert not [message for message in messages if message.kind in ("error", "invalid")]
    if dialect in official.FILES:
        assert_officially_valid(messages, dialect)
