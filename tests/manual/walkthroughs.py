"""The pages whose examples build on each other, and what each takes for granted."""

import shutil
import tomllib
from pathlib import Path

from gateway.testkit import Behaviour, Bench
from tests.manual import given
from tests.testkit.sample import REQUEST


def empty_folder(reader):
    for file in reader.folder.iterdir():
        shutil.rmtree(file) if file.is_dir() else file.unlink()


def tokens(reader):
    settings = tomllib.loads(Path("gateway.toml").read_text("utf-8"))
    partners = {each["company"]: each["token"] for each in settings["partners"]}
    reader.words |= {
        "DESK_TOKEN": settings["operators"][0]["token"],
        "PCS_TOKEN": partners["3178"],
        "IM_TOKEN": partners["0080"],
    }


def number_of_the_offer(reader):
    _, output = reader.run("pcs-gateway messages list --partner 0080 --status accepted --limit 1")
    reader.words["NUMBER"] = output.splitlines()[1].split()[0]


def pre_booked(reader):
    given.tied_dossiers(reader)
    assert reader.run("pcs-gateway prebook 2028")[0] == 0


def running_trains(reader):
    with Bench() as bench:
        bench.simulate()
        bench.send(REQUEST)
        for moment in ("alternatives", "final_offer", "2028-02-21T09:00"):
            bench.clock(moment)
        Path("gateway.db").write_bytes(given.database_of(bench))


def _relayed_to(portugal):
    with Bench() as bench:
        bench.simulate()
        bench.simulate("0094", portugal)
        bench.send(REQUEST)
        bench.clock("alternatives")
        Path("gateway.db").write_bytes(given.database_of(bench))


def flagged_border(reader):
    _relayed_to(Behaviour(late=-40))


def dead_letter(reader):
    _relayed_to(Behaviour(nack=True))


# For each page: what is prepared before the first command that has these words.
WALKTHROUGHS = {
    "first-corridor.md": {"": empty_folder, "PCS_TOKEN": tokens, "NUMBER": number_of_the_offer},
    "announce-works.md": {"": running_trains},
    "backup.md": {"": given.booked_dossier, "restore": given.no_database},
    "explain-a-decision.md": {"": pre_booked},
    "load-a-catalogue.md": {"": given.tied_dossiers},
    "mend-a-border.md": {"": flagged_border},
    "report-punctuality.md": {"": given.booked_dossier},
    "run-pre-booking.md": {"": given.tied_dossiers},
    "stuck-messages.md": {"": dead_letter},
    "test-your-system.md": {},
    "write-a-scenario.md": {},
}
