"""The train's number, which DB wants in every international request and every cancellation. None is made up."""

from gateway.domain.acts import Act
from gateway.domain.model.dossier import Dossier
from gateway.domain.path import Location
from gateway.interfaces.db_infrago.identifiers import offers_in


def number_for(act: Act, dossier: Dossier, start: Location) -> str:
    """That of DB's path, if the act names one. Else the applicant's last before `start`, or its first after it."""
    pa = act.planned("PA")
    own = [each.path for each in offers_in(dossier) if pa and each.pa == pa]
    routes = [each for each in dossier.routes if _is_of(act, dossier, each.shares[0].sub_path)]
    for path in filter(None, (*reversed(own), *(each.run for each in routes), act.path, act.route)):
        numbered = [at for at in path.locations if at.train_number]
        if found := [at for at in numbered if at.position <= start.position][-1:] or numbered[:1]:
            return found[0].train_number
    return ""


def _is_of(act: Act, dossier: Dossier, sub_path: int) -> bool:
    return dossier.request.sub_paths[sub_path].message.planned("RO") == act.planned("RO")
