"""The requests in fixtures/cases, and a world whose PCS is the strict simulated one."""

from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import Process, Step
from gateway.interfaces import Interface, RnePcs
from gateway.queries.files import read_file
from gateway.resources import FIXTURES
from gateway.testkit import Behaviour, Variation
from gateway.testkit.partners.partner import SimulatedPartner
from tests.domain.world import PCS, World

CASES = FIXTURES / "cases"
CORE = "******300417"
INTERFACES = {"generic": Interface(), "rne-pcs": RnePcs()}


def case(name):
    return replace(read_file(CASES / f"{name}.xml").act, sent_at=None)


# Köln to Forbach on weekdays and at weekends; on to Valenton on weekdays; on to Le Havre on Saturdays and on Sundays.
SUB_PATHS = DE_WEEK, DE_WEEKEND, FR_WEEK, FR_SATURDAY, FR_SUNDAY = [case(f"sub-paths/{n}") for n in range(1, 6)]


def pr(act):
    return str(act.planned("PR"))


def under(act, variant):
    """Under another PR."""
    return replace(act, ids=tuple(replace(each, variant=variant) if each.type == "PR" else each for each in act.ids))


def on(act, days):
    return replace(act, path=act.path.on(days))


def ad_hoc(acts):
    return [replace(act, process=Process.AD_HOC) for act in acts]


class CaseWorld(World):
    """On rne-pcs, all that goes to PCS must pass the strict simulator."""

    def __init__(self, interface="rne-pcs", **settings):
        super().__init__(interfaces={PCS: INTERFACES[interface]}, **settings)
        self.pcs = SimulatedPartner(PCS, "pcs", interface=interface, behaviour=Behaviour(answer="nothing"))

    def _keep(self, decision, dossier):
        if decision.cause and decision.cause.sender == PCS:
            self.pcs.system.learn(decision.cause)
        outgoing = super()._keep(decision, dossier)
        for act in (each for each in outgoing if each.recipient == PCS):
            xml = taf.write(act, taf.Dialect.SECTOR_3_5, pcs_link=True).xml
            list(self.pcs.answers(self.pcs.message(safe_xml.parse(xml))))
        assert not self.pcs.refused, self.pcs.refused
        return outgoing

    def send_all(self, acts):
        return [answer for act in acts for answer in self.send(act)]

    def composed(self, step, **how):
        """What PCS would say on the one dossier."""
        [dossier] = self.stored
        return self.pcs.system.compose(step, dossier, Variation(**how))

    def pcs_says(self, step, **how):
        return self.send_all(self.composed(step, **how))

    def with_the_ims(self, acts=SUB_PATHS):
        is_annual = acts[0].process is Process.ANNUAL
        self.clock(self.now if is_annual else "2027-10-20")
        self.send_all(acts)
        self.clock("alternatives")
        return self

    def on_offer(self, acts=SUB_PATHS):
        self.with_the_ims(acts).all_offer(core=acts[0].dossier_identifier.core)
        self.clock("final_offer")
        self.clock(self.now.replace(minute=5))
        return self

    def in_the_timetable(self, acts=SUB_PATHS):
        self.on_offer(acts).accept()
        self.all_offer(Step.BOOKED, core=acts[0].dossier_identifier.core)
        return self

    def accept(self):
        offers = [each for each in self.sent if each.step is Step.FINAL_OFFER]
        return self.send_all([answer for offer in offers for answer in self.pcs.system.answer(offer, Behaviour())])
