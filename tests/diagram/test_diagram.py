"""The diagram, read back from its SVG."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from typer.testing import CliRunner

from gateway import diagram
from gateway.cli import application
from gateway.diagram import Journey
from gateway.domain.acts import Step
from gateway.domain.errors import GatewayError
from gateway.domain.path import Location
from gateway.queries import offline
from gateway.safe_xml import parse
from gateway.web.console.picture import Picture
from tests.domain import world as w
from tests.web.console.client import REQUEST


def offered(late=0, im=w.IP, leg=0, **changes):
    """The sample run with every offer in, one of them changed."""
    world = w.World().relayed()
    world.all_offer()
    asked = world.legs(im=im)[leg]
    changes = {name: change(asked.path) for name, change in changes.items()}
    world.send(world.offer(asked, late=late, **changes))
    return world


def drawn(world, day=None, **options):
    return parse(diagram.draw(Journey(world.dossier(), world.corridor, day), **options))


def borders(svg):
    marks = svg.xpath("//*[starts-with(@class, 'border ')]")
    return [(mark.get("class").removeprefix("border border-"), *mark.itertext()) for mark in marks]


def lines(svg, kind):
    stated = svg.xpath("//*[starts-with(@class, $kind)]/@points", kind=kind)
    return [[tuple(map(float, point.split(","))) for point in each.split()] for each in stated]


def test_each_border_is_marked_with_its_gap():
    assert borders(drawn(offered(-40))) == [
        ("good", "Gap 15 min"),
        ("good", "Gap 420 min (360 to 480)"),
        (
            "fault",
            "Gap of −10 min, where 15 to 120 are needed",
            "Infraestruturas de Portugal (0094) should leave 25 minutes later",
        ),
    ]


def test_it_is_drawn_on_real_instants_and_labelled_in_local_time():
    svg = drawn(offered())
    _, _, france, spain, to_the_border, portugal = lines(svg, "offered")
    a_minute = (spain[0][0] - france[-1][0]) / 420
    # It arrives at 09:30 Spanish time and leaves at 09:00 Portuguese time: half an hour later.
    assert (portugal[0][0] - to_the_border[-1][0]) / a_minute == pytest.approx(30, abs=0.5)
    assert {"09:30", "09:00", "Local time in DE", "Local time in PT"} <= set(svg.itertext())


def test_the_night_on_which_the_clocks_go_forward_is_an_hour_shorter():
    def hours_from_irun_to_medina(day):
        _, _, france, spain, *_ = lines(drawn(offered(), day), "offered")
        return 7 * (spain[-1][0] - spain[0][0]) / (spain[0][0] - france[-1][0])

    assert [round(hours_from_irun_to_medina(date(2028, 3, day)), 1) for day in (17, 24)] == [7, 6]


def test_distance_is_to_the_catalogue_s_scale():
    heights = sorted({y for _, y in lines(drawn(offered()), "offered pap")[1]})
    assert (heights[1] - heights[0]) / (heights[2] - heights[1]) == pytest.approx(404.6 / 565.0, abs=0.01)


def test_pap_legs_differ_from_the_others_in_more_than_colour():
    legs = drawn(offered()).xpath("//*[starts-with(@class, 'offered')]")
    assert [(leg.get("class")[8:], leg.get("stroke-width")) for leg in legs] == [
        ("feeder", "2"), ("pap", "4"), ("pap", "4"), ("pap", "4"), ("outflow", "2"), ("outflow", "2"),
    ]  # fmt: skip


def test_a_border_is_not_called_harmonised_before_both_sides_are_offered():
    world = w.World()
    world.send(w.request())
    assert borders(drawn(world))[2] == ("open", "Requested gap 30 min") and lines(drawn(world), "offered") == []
    world.clock("alternatives")
    assert [mark[0] for mark in borders(drawn(world))] == ["good", "good", "open"]


def test_without_a_day_it_shows_the_first_that_fails():
    world = offered(on=lambda path: path.days - w.days("2028-04-16"))
    assert diagram.telling_day(world.dossier()) == date(2028, 4, 14)
    assert borders(drawn(world))[2][:2] == ("fault", "No offer for this day on one side")
    assert borders(drawn(world, date(2028, 4, 12)))[2][0] == "good"


def test_a_day_that_nobody_asked_for_shows_the_offer_alone_and_fails_in_the_calendar():
    world = offered(on=lambda path: path.days | w.days("2028-04-17"))
    svg = drawn(world)
    assert (len(lines(svg, "offered")), lines(svg, "requested")) == (1, [])
    assert "Outflow: offered, but not requested" in svg.itertext()
    cells = Picture(world.dossier(), world.corridor).cells.values()
    assert [cell.day for cell in cells if cell.kind == "fails"] == [date(2028, 4, 15)]


def test_a_place_that_only_the_offer_names_lies_between_its_neighbours():
    def by_guarda(path):
        guarda = Location("PT49007", "Guarda").at(*[(path.origin.left + path.destination.reached) // 2] * 2)
        return replace(path, locations=(path.origin, guarda, path.destination))

    (_, top), (_, middle), (_, bottom) = lines(drawn(offered(path=by_guarda)), "offered")[-1]
    assert middle == pytest.approx((top + bottom) / 2, abs=0.1)


def test_legs_that_do_not_meet_are_named_where_they_are():
    world = offered(path=lambda path: w.edited(path, [0], place="PT49007", name="St. Guarda"))
    svg = drawn(world)
    assert borders(svg)[2][:2] == ("fault", "The legs do not meet") and "St. Guarda" in svg.itertext()


def test_a_cancelled_section_is_left_out_of_that_day_s_line():
    world, day = w.World().booked(), w.days("2028-01-04")
    world.send(world.say(Step.CANCELLATION, partial=True, sections=(w.section(w.VALENTON, w.BORDEAUX, day),)))
    that_day, another = (drawn(world, date(2028, 1, n)) for n in (3, 5))
    assert len(lines(that_day, "offered")) == len(lines(another, "offered")) + 1
    assert f"PaP {w.PAP}: partly cancelled" in that_day.itertext()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"late": -40}, ["Leaves Vilar Formoso 08:20 WET", "25 min later", "Fits 08:45 to 10:30"]),
        ({"late": 105}, ["Leaves Vilar Formoso 10:45 WET", "15 min earlier", "Fits 08:45 to 10:30"]),
        ({"late": 50, "im": w.DB}, ["Leaves Mannheim Rbf 20:00", "10 min earlier", "Fits by 20:00"]),
    ],
)
def test_the_close_up_shows_the_window_into_which_the_leg_must_move(change, said):
    world = offered(**change)
    [finding] = world.dossier().findings
    assert list(parse(diagram.close_up(finding, Journey(world.dossier(), world.corridor))).itertext())[-3:] == said


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(-600, 3000), st.sampled_from([w.DB, w.SNCF, w.ADIF, w.IP]), st.booleans())
def test_every_finding_is_in_the_picture_and_nothing_leaves_the_sheet(late, im, narrow):
    world = offered(late, im)
    svg = drawn(world, narrow=narrow)
    at_joints = {each.places for each in world.dossier().findings if each.code == 7201 and not each.note}
    assert sum(mark[0] == "fault" for mark in borders(svg)) == len(at_joints)
    width, height = float(svg.get("width")), float(svg.get("height"))
    assert all(0 <= x <= width and 0 <= y <= height for line in lines(svg, "offered") for x, y in line)
    assert all(float(box.get("x")) + float(box.get("width")) <= width for box in svg.iter("{*}rect"))


def test_a_run_of_two_thousand_places_names_only_as_many_as_fit():
    first, last = w.RUN.origin, w.RUN.locations[w.MANNHEIM]
    between = (replace(first, place=f"DE{n:05}", name=f"Halt {n}", train=None).shifted(n) for n in range(1, 1999))
    run = replace(w.RUN, locations=(first, *between, last))
    dossier, _ = offline.translate([w.request(run=run, sent_at=w.SAMPLE.sent_at)])
    svg = parse(diagram.draw(Journey(dossier, offline.WITHOUT_SETTINGS)))
    assert 20 < len(svg.xpath("//*[local-name() = 'text'][starts-with(., 'Halt')]")) < 30


@pytest.mark.parametrize("without_times", [range(1, 14), range(14)])
def test_a_run_with_one_time_or_none_still_shows_its_places_and_borders(without_times):
    dossier, _ = offline.translate([w.request(sent_at=w.SAMPLE.sent_at)], w.corridor())
    dossier.routes[0].run = w.edited(dossier.routes[0].run, without_times, timings=())
    svg = parse(diagram.draw(Journey(dossier, w.corridor())))
    assert borders(svg) == [("open", "No offer yet")] * 3 and "Entroncamento" in svg.itertext()


def run(*words):
    return CliRunner().invoke(application("diagram"), ["diagram", *map(str, words)], catch_exceptions=False)


def test_the_command_draws_files_without_settings_and_the_same_each_time(tmp_path):
    assert run(REQUEST, "-o", tmp_path / "run.svg").exit_code == 0
    assert (tmp_path / "run.svg").read_bytes() == run(REQUEST).stdout_bytes
    assert "run of Wednesday 5 January 2028" in parse(run(REQUEST, "--day", "2028-01-05").stdout_bytes).findtext(
        "{*}desc"
    )


def test_the_command_names_what_is_wrong_and_overwrites_no_message(tmp_path):
    copy = tmp_path / "request.xml"
    copy.write_bytes(REQUEST.read_bytes())
    for words, said in [
        ([tmp_path / "none.xml"], "none.xml cannot be read"),
        ([copy, "--day", "2028-01-04"], "does not run on 2028-01-04"),
        ([copy, "-o", tmp_path / "none" / "run.svg"], "cannot be written"),
        ([copy, "-o", copy], "is one of the messages"),
    ]:
        with pytest.raises(GatewayError, match=said):
            run(*words)
    assert copy.read_bytes() == REQUEST.read_bytes()
