"""What DB InfraGO gets and what its messages mean, against the simulated DB."""

import re

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Identifier, Step
from gateway.domain.path import Parameter, Timing
from gateway.interfaces.checks import violations
from gateway.testkit import Behaviour, Bench, Variation
from gateway.testkit.demo.strict import STRICT_DB, STRICT_PCS
from gateway.testkit.harness.corridors import SAMPLE
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.partner import SimulatedPartner
from gateway.testkit.partners.variations import varied
from tests.end_to_end.example import assert_officially_valid
from tests.testkit.sample import REQUEST, request

DB, KOELN = "0080", "DE15686"
NORTHBOUND = SAMPLE.parent.parent / "year" / "northbound.xml"
AD_HOC = {"process": "ad_hoc", "pap": "none", "days": "2027-10-04..2027-10-08", "complete": True}
MANDATORY = {"marktProdukt": "TRA", "kzLaermschutz": "2", "verkehrsArtKunde": "SGV"}


@pytest.fixture
def bench():
    with Bench(changes=STRICT_DB | {"partners.0080.changes_via": "both"}) as bench:
        bench.simulate()
        yield bench
        assert_officially_valid(bench.received)


def ad_hoc(source=None, **how):
    return varied((source or request()).act, Variation(**AD_HOC | {"end": "" if source else "FR27138"} | how))


def annual(**how):
    """Without a PaP it goes to the IMs at once."""
    return varied(request().act, Variation(**{"pap": "none", "end": "FR27138", "complete": True} | how))


def to_db(messages, *kinds):
    return [each for each in messages if each.header.recipient == DB and (not kinds or each.kind in kinds)]


def from_db(bench, kind):
    return [each for each in bench.sent if each.header.sender == DB and each.kind == kind]


def triple(message):
    return "/".join(message.values(name)[0] for name in ("MessageStatus", "TypeOfRequest", "TypeOfInformation"))


def history(bench):
    return " ".join(event["text"] for event in bench.dossier()["history"])


def attention(bench):
    return " ".join(each["text"] for each in bench.dossier()["attention"])


def hold_the_offer(bench):
    bench.simulate("pcs", Behaviour(answer="receipts"))
    bench.send(ad_hoc())
    assert bench.dossier()["state"] == "final_offered"


def test_strict_db_refuses_the_generic_interface():
    with Bench() as bench:
        bench.simulate()
        bench.send(ad_hoc())
        bench.send("cancellation", Variation(days="2027-10-05"), sender=DB)
        got = to_db(bench.received, "request", "acceptance")
    db = SimulatedPartner(DB, "im", interface="db-infrago", behaviour=Behaviour())
    answers = [list(db.answers(each)) for each in got]
    assert [[each.kind for each in own] for own in answers] == [["error"], ["error"]]
    assert {6079, 6077, 6075, 6073, 6001} <= {problem.code for problem in answers[0][0].problems}


def test_pap_leg_is_a_request_that_needs_an_offer(bench):
    bench.simulate(DB, Behaviour(answer="receipts"))
    bench.send(REQUEST, Variation(complete=True, start="DE16746", end="FR27138"))
    bench.clock("final_offer+9h")
    (leg,) = to_db(bench.received, "request")
    assert (triple(leg), leg.header.sender, leg.act.planned("PR").company) == ("1/2/4", "2180", "2180")
    assert [(each.identifier.core, each.reason) for each in leg.act.related] == [("RFC04PAP0101", "1010")]
    assert bench.dossier()["state"] == "elaboration"
    bench.simulate(DB)
    bench.send("final_offer", sender=DB)
    assert (bench.dossier()["state"], bench.refused) == ("booked", [])


def test_each_leg_can_have_a_number_of_its_own(bench):
    act = varied(request().act, Variation(complete=True, end="FR27138"))
    koeln, mannheim, *rest = act.path.locations
    mannheim = replace(mannheim, carried=("<OperationalTrainNumber>45678</OperationalTrainNumber>",))
    bench.send(replace(act, path=replace(act.path, locations=(koeln, mannheim, *rest))))
    bench.clock("final_offer+9h")
    bench.send("cancellation", Variation(days="2028-01-03"))
    for kind in ("request", "cancellation"):
        assert [each.values("OperationalTrainNumber") for each in to_db(bench.received, kind)] == [["41234"], ["45678"]]
    assert bench.refused == []


def test_cancellation_that_would_leave_a_gap_stays_booked(bench):
    bench.send(ad_hoc())
    bench.send("cancellation", Variation(start="DE16746", end="DE19161", days="2027-10-05"))
    assert "would leave a gap" in attention(bench)
    assert bench.dossier()["cancelled"] == []


def test_receipts_work_both_ways_in_the_applicants_name(bench):
    bench.send(ad_hoc())
    ours = bench.api(f"messages?direction=out&partner={DB}")["messages"]
    assert {each["answer"] for each in ours if each["step"] != "receipt"} == {"receipt"}
    (offer,), receipt = from_db(bench, "final_offer"), to_db(bench.received, "receipt")[0]
    assert (receipt.header.sender, receipt.act.ids) == ("2180", offer.act.ids)
    assert receipt.values("TypeOfRequest") + receipt.values("TypeOfInformation") == ["2", "16"]


@pytest.mark.parametrize("pcs", [{}, STRICT_PCS], ids=["generic", "rne-pcs"])
def test_what_db_would_refuse_is_told_on_arrival_until_it_is_mended(pcs):
    settings = STRICT_DB | pcs | {"partners.0080.parameters": {"marktProdukt": "TRA"}}
    with Bench(changes=settings) as bench:
        bench.send(REQUEST)
        assert (bench.dossier()["state"], len(bench.dossier()["attention"])) == ("requested", 1)
        for lack in ("kzLaermschutz", "kundennummerBestellendesEvu", "BrakingRatio", "OperationalTrainNumber"):
            assert f"{lack} is missing" in attention(bench)
        assert "marktProdukt is missing" not in attention(bench)
        assert len([each for each in bench.api("messages")["messages"] if each["name"] == "Mail"]) == 1
        assert [each.problems[0].code for each in bench.received if each.problems] == ([] if pcs else [7304])
        act = varied(request().act, Variation(complete=True))
        names = ("kundennummerBestellendesEvu", "kundennummerDurchfuehrendesEvu", "zggHauptnummer", "zggUnternummer")
        stated = MANDATORY | dict.fromkeys((*names, "zggKurzbez"), "1")
        bench.send(replace(act, replaces=True, parameters=tuple(Parameter(*each) for each in stated.items())))
        assert not attention(bench)


def test_refused_request_is_sent_anew_once_it_is_mended(bench):
    bench.send(annual(complete=False))
    assert "BrakeType is missing" in bench.refused[0]
    assert "turned down" in attention(bench)
    assert not to_db(bench.received, "request")[0].values("BrakeType")
    bench.clock("+1h")
    bench.send(replace(annual(), replaces=True))
    assert [triple(each) for each in to_db(bench.unclaimed, "request")] == ["1/2/4"]
    assert (bench.dossier()["state"], len(bench.refused), attention(bench)) == ("forwarded", 1, "")


@pytest.mark.parametrize("settings", [{}, STRICT_DB], ids=["generic", "db-infrago"])
def test_parameters_reach_db_alone_at_the_end_of_the_run(settings):
    act = ad_hoc(Message.load(NORTHBOUND))
    origin = replace(act.path.origin, parameters=(Parameter("zggKurzbez", "EZ"), Parameter("comboio", "1")))
    stated = (*(Parameter(*each) for each in MANDATORY.items()), Parameter("cliente", "7"))
    with Bench(changes=settings) as bench:
        bench.send(replace(act, parameters=stated, path=replace(act.path, locations=(origin, *act.path.locations[1:]))))
        legs = {each.header.recipient: each for each in bench.received if each.kind == "request"}
    assert {each.name: each.value for each in legs[DB].act.parameters} == MANDATORY
    assert Parameter("zggKurzbez", "EZ") in legs[DB].act.path.origin.parameters
    assert {"cliente", "comboio"} <= set(legs["0094"].values("NetworkSpecificParameter/Name"))
    assert [im for im, leg in legs.items() if re.search(b"marktProdukt|kzLaerm|verkehrsArt|zgg", leg.xml)] == [DB]


def test_forms_that_other_ims_take_are_put_into_dbs(bench):
    act = ad_hoc()
    koeln, mannheim, saarbruecken, *rest = act.path.locations
    foreign = "<TrainActivity><TrainActivityType>FR01</TrainActivityType></TrainActivity>"
    locations = (
        replace(koeln, timings=(Timing("ELD", 55_801), Timing("LLD", 57_000))),
        replace(mannheim, ru="9901", carried=(foreign,)),
        replace(saarbruecken, ru="9901", timings=(Timing("ART", 79_800),), types=("08",)),
        *rest,
    )
    ids = tuple(replace(each, variant="00") for each in act.ids)
    bench.send(replace(act, ids=ids, path=replace(act.path, locations=locations)))
    (leg,) = to_db(bench.received, "request")
    assert bench.refused == []
    assert leg.values("PathInformation/PlannedJourneyLocation/ResponsibleRU") == ["2180", "9901"]
    assert leg.values("TrainActivityType") == ["0001", "0001", "0040", "0001"]
    assert leg.values("DwellTime") == ["0.0", "40.0", "0.0"]
    assert "K9901" in leg.values("Value")
    assert "takes no parameter customerNumber" in history(bench)


@pytest.mark.parametrize(("answer", "said"), [("receipts", ["3/2/29"]), ("all", ["1/2/25"])])
def test_withdrawal_after_the_offer_rejects_it(bench, answer, said):
    bench.simulate(DB, Behaviour(answer=answer))
    bench.simulate("0087", Behaviour(answer="receipts"))
    bench.send(ad_hoc())
    bench.send("withdrawal")
    assert ([triple(each) for each in to_db(bench.unclaimed)], bench.refused) == (said, [])


@pytest.mark.parametrize(("answer", "said"), [("receipts", ["2/2/4"]), ("all", ["1/2/25", "1/2/4"])])
def test_change_after_the_offer_is_a_new_request(bench, answer, said):
    bench.simulate(DB, Behaviour(answer=answer))
    bench.simulate("0087", Behaviour(answer="receipts"))
    bench.send(annual())
    bench.send(replace(annual(late=10), replaces=True))
    assert ([triple(each) for each in to_db(bench.unclaimed, "request", "rejection")], bench.refused) == (said, [])


def test_cancelled_day_leaves_an_open_modification_as_a_change_of_it(bench):
    bench.send(ad_hoc())
    bench.simulate(DB, Behaviour(answer="receipts"))
    bench.send("modification", Variation(days="2027-10-04..2027-10-06", late=10))
    bench.send("withdrawal", Variation(days="2027-10-05"), elements={"TypeOfRequest": "3"})
    (change,) = to_db(bench.unclaimed)
    assert (triple(change), change.act.path.days.bitmap, bench.refused) == ("2/3/4", "101", [])


@pytest.mark.parametrize(("corrects", "state"), [(True, "booked"), (False, "forwarded")])
def test_border_finding_is_one_objection(bench, corrects, state):
    bench.simulate(DB, Behaviour(answer="receipts"))
    bench.send(ad_hoc(Message.load(NORTHBOUND)))
    bench.simulate(DB, Behaviour(correct=corrects))
    bench.send("final_offer", Variation(late=-60), sender=DB)
    (objection,) = to_db(bench.received, "observation", "warning")
    assert triple(objection) == "1/2/27"
    assert "minutes later" in objection.act.texts[0]
    assert "went as an objection" in attention(bench)
    assert (bench.dossier()["state"], bench.refused) == (state, [])


def test_cancellation_from_a_stop_that_only_db_lists(bench):
    bench.send(ad_hoc())
    own = from_db(bench, "booked")[0].act.path.places[1]
    bench.send("cancellation", Variation(start=own, days="2027-10-05"), sender=DB)
    assert "Cancelled Loop after Köln Eifeltor to Forbach for the runs of 2027-10-05" in history(bench)


@pytest.mark.parametrize("after_an_alteration", [False, True])
def test_booking_that_ends_dbs_cancellation_revives_nothing(bench, after_an_alteration):
    bench.send(ad_hoc())
    bench.clock("+1h")
    if after_an_alteration:
        bench.simulate(behaviour=Behaviour(refuse=True))
    bench.send("alteration_offer" if after_an_alteration else "cancellation", sender=DB)
    last = [each for each in bench.sent if each.header.sender == DB and each.kind != "receipt"][-2:]
    assert [triple(each) for each in last] == ["1/3/21", "2/3/22"]
    assert [each["stops"][0]["name"] for each in bench.dossier()["timetable"]] == ["Forbach"]


def test_offer_for_the_applicants_own_order_is_not_taken(bench):
    hold_the_offer(bench)
    (offer,) = from_db(bench, "final_offer")
    own = {"PR": Identifier("PR", "2180", "OWNORDER----", "01", 2027), "PA": Identifier("PA", DB, "0" * 12, "A1", 2027)}
    bench.send(replace(offer.act, ids=tuple(own.get(each.type, each) for each in offer.act.ids)))
    bench.send(replace(offer.act, recipient="9901"))
    errors = to_db(bench.received, "error")
    assert [(each.header.sender, each.problems[0].code) for each in errors] == [("2180", 7003), ("3768", 7003)]
    assert not any(violations("db-infrago", each.root) for each in errors)
    bench.send(replace(offer.act, sender="0087"), reply="NACK")


def test_each_of_several_cases_is_tried(bench):
    hold_the_offer(bench)
    (offer,) = from_db(bench, "final_offer")
    cases = (Identifier("CR", "3178", "OTHER-------", "00", 2027), Identifier("CR", DB, "OF-DB-------", "00", 2027))
    bench.send(replace(offer.act, step=Step.OFFER_WITHDRAWN, ids=(*cases, *offer.act.ids)))
    bench.current = offer.dossier
    assert "is withdrawn" in history(bench)


def about_objects(name, type, body, recipient):
    train = "<ObjectType>TR</ObjectType><Company>2180</Company><Core>KOELNENTRON1</Core><Variant>00</Variant>"
    return (
        f'<{name} xmlns="http://www.era.europa.eu/schemes/TAFTSI/3.5"><MessageHeader><MessageReference><MessageType>'
        f"{type}</MessageType><MessageTypeVersion>3.5.0.0</MessageTypeVersion><MessageIdentifier>about-{type}"
        "</MessageIdentifier><MessageDateTime>2027-03-01T09:00:00</MessageDateTime></MessageReference>"
        f"<Sender>0080</Sender><Recipient>{recipient}</Recipient></MessageHeader>"
        f"{body.format(f'{train}<TimetableYear>2027</TimetableYear>')}</{name}>"
    ).encode()


@pytest.mark.parametrize(("settings", "us"), [({}, "3768"), (STRICT_DB, "2180")], ids=["generic", "db-infrago"])
def test_works_and_messages_about_objects_only_inform(settings, us):
    with Bench(changes=settings) as bench:
        bench.simulate()
        bench.send(ad_hoc())
        dossier, before, booking = bench.current, bench.dossier(), from_db(bench, "booked")[0].act
        works = replace(booking, routing_id=45, modifies=True, path=booking.path.shifted(600), texts=("Track works",))
        backwards = replace(works.path, locations=works.path.locations[::-1])
        in_link = "<Operation><Identifiers><PlannedTransportIdentifiers>{}</PlannedTransportIdentifiers></Identifiers>"
        for each in (
            replace(works, step=Step.DRAFT_OFFER, path=backwards),
            replace(works, step=Step.FINAL_OFFER, routing_id=None, parameters=(Parameter("marktProdukt", "BAU"),)),
            replace(works, step=Step.NOT_AVAILABLE, no_alternative=True),
            replace(works, step=Step.OFFER_WITHDRAWN),
            about_objects("ObjectInfoMessage", 8501, "<Identifier>{}</Identifier>", us),
            about_objects("UpdateLinkMessage", 8500, in_link + "</Operation>", us),
        ):
            (sent,) = bench.send(each, sender=DB)
            assert [(m.kind, m.header.sender, m.act.answers.identifier) for m in bench.unclaimed] == [
                ("receipt", us, sent.header.identifier)
            ]
        bench.current = dossier
        after = bench.dossier()
        assert_officially_valid(bench.received)
    said = [each["text"] for each in after.pop("history")[len(before.pop("history")) :]]
    assert after == before
    assert said[0] == "Information received. Consultation on works: a draft. Track works"
    assert ["called off" in said[3], "ObjectInfo" in said[4], "UpdateLink" in said[5]] == [True] * 3


def test_simulated_db_keeps_the_rules_that_need_earlier_messages(bench):
    bench.send(ad_hoc())
    bench.send("cancellation")
    got = {each.kind: each for each in reversed(to_db(bench.received))}
    db = SimulatedPartner(DB, "im", interface="db-infrago", behaviour=Behaviour())

    def codes(kind, **edits):
        return [problem.code for each in db.answers(got[kind].edited(edits)) for problem in each.problems]

    assert codes("acceptance") == [6001]
    db.behaviour = Behaviour(answer="receipts")
    assert (codes("request"), codes("request")) == ([], [6096])
    assert codes("request", MessageStatus="2", TypeOfInformation="19") == [6098]
    db.behaviour = Behaviour()
    assert (codes("request", MessageStatus="2"), codes("request", MessageStatus="2")) == ([], [6001])
    assert (codes("acceptance"), codes("acceptance")) == ([], [6094])
    assert codes("cancellation", MessageDateTime="2027-10-06T00:00:00") == [6095]
    assert (codes("cancellation"), codes("cancellation")) == ([], [6067])
    assert codes("receipt", RelatedIdentifier="never-sent") == [6093]
