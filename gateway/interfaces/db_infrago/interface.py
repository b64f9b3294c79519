"""Which of DB's messages says each act."""

from msgspec.structs import replace

from gateway.domain.acts import Act, Contact, Step
from gateway.domain.corridor import Conventions, Corridor
from gateway.domain.model.dossier import Dossier
from gateway.interfaces.db_infrago import answers, identifiers, parameters, requests
from gateway.interfaces.generic import Interface, Untold
from gateway.taf.carried import by_name
from gateway.taf.dialects import Dialect


class DbInfrago(Interface):
    name = "db-infrago"
    roles = ("im",)
    schemas = frozenset({Dialect.SECTOR_3_5})
    conventions = Conventions(
        offers_paps=True, new_pr_for_change=True, withdraws_until_offer=True, decides_after_rejection=True
    )
    writes_to_applicants = True
    is_tried_on_arrival = True
    own_parameters = parameters.OWN

    def incoming(self, act: Act, company: str) -> Act:
        return identifiers.as_we_know_them(act, company)

    def require_ours(self, act: Act, dossier: Dossier, corridor: Corridor) -> None:
        identifiers.require_ours(act, dossier, corridor.company)

    def left_out(self, act: Act) -> list[str]:
        return parameters.unknown_in(act)

    def outgoing(self, act: Act, dossier: Dossier | None, cause: Act | None, corridor: Corridor) -> list[Act | Untold]:
        contact = _contact(act.contact, corridor.contact, dossier.request.lead.contact if dossier else None)
        return [
            replace(each, contact=contact) if isinstance(each, Act) else each
            for each in self._messages(act, dossier, cause, corridor.company)
        ]

    def _messages(self, act: Act, dossier: Dossier | None, cause: Act | None, company: str) -> list[Act | Untold]:
        is_warning = act.step is Step.ERROR and all(each.warning for each in act.problems)
        if act.step in (Step.RECEIPT, Step.ERROR) and not is_warning and cause:
            return answers.echo(act, dossier, cause, company)
        if not dossier:
            return []
        if is_warning:
            said = answers.warning(act, dossier)
        elif act.step in requests.STEPS:
            said = requests.request(act, dossier, self.parameters)
        elif act.step in answers.TO_OFFERS:
            said = answers.answer(act, dossier)
        elif act.step is Step.CANCELLATION:
            said = answers.cancellation(act, dossier)
        else:
            said = [Untold(" ".join([f"of the step '{act.step.replace('_', ' ')}'.", *act.texts]))]
        return [identifiers.in_applicants_name(each) if isinstance(each, Act) else each for each in said]


def _contact(*known: Contact | None) -> Contact:
    """DB wants a name, an e-mail address and a phone number (3.3.2). Each comes from the first contact that has it."""
    contacts = [each for each in known if each]
    with_phone = next((each for each in contacts if each.phone or "PhoneNumber" in by_name(each.carried)), contacts[0])
    email = next((each.email for each in contacts if each.email), "")
    phone = tuple(each for each in with_phone.carried if each.startswith("<PhoneNumber>"))
    own = tuple(each for each in contacts[0].carried if each not in phone)
    return replace(contacts[0], email=email, carried=own + phone, phone=with_phone.phone)
