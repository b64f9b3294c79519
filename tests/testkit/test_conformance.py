import pytest
from lxml import etree, html
from typer.testing import CliRunner

from gateway.cli import application
from gateway.domain.errors import GatewayError
from gateway.testkit.conformance.groups import GROUPS
from tests.programs import free_port
from tests.testkit.faulty_ims import FAULTY, FOUND_AT_ONCE, Im, editing, serving


def call(*arguments):
    line = ["conformance", *map(str, arguments)]
    return CliRunner().invoke(application("conformance"), line, catch_exceptions=False)


def run(im, folder, *options):
    listen, report = f"127.0.0.1:{free_port()}", folder / "junit.xml"
    with serving(im, f"http://{listen}/answers") as url:
        outcome = call(url, "--listen", listen, "--quiet", 0.3, "--junit", report, *options)
    return outcome, etree.parse(report)


@pytest.mark.parametrize(("company", "interface", "skipped"), [("0094", "generic", 0), ("0080", "db-infrago", 2)])
def test_our_simulator_passes(tmp_path, company, interface, skipped):
    outcome, junit = run(Im(company=company, interface=interface), tmp_path, "--im", company, "--interface", interface)
    assert outcome.exit_code == 0, outcome.output
    cases = sum(len(chain) for group in GROUPS.values() for chain in group.chains)
    assert len(junit.xpath("//testcase[not(*)]")) == cases - skipped


@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_im_fails_first_at_the_case_for_its_fault(tmp_path, fault):
    make, case, said = FAULTY[fault]
    outcome, junit = run(make(), tmp_path, "--only", case, "--wait", 30 if fault in FOUND_AT_ONCE else 3)
    assert outcome.exit_code == 1, outcome.output
    first = junit.xpath("//testcase[failure]")[0]
    assert first.get("name") == case.partition("/")[2], outcome.output
    assert said in first.findtext("failure")


def test_an_im_with_only_a_fixed_pap_needs_no_annual_offer(tmp_path):
    outcome, _ = run(Im(company="0087"), tmp_path, "--im", "87", "--only", "annual/annual-booking")
    assert "3 passed, 0 failed" in outcome.output


def test_the_page_needs_no_other_file_and_shows_a_partners_text_as_text(tmp_path):
    im = editing("final_offer", TrainWeight="<script>alert(1)</script>")
    run(im, tmp_path, "--only", "ad-hoc/booking", "--html", tmp_path / "report.html")
    page = html.parse(tmp_path / "report.html")
    assert not page.xpath("//script | //link | //*[@src] | //a[not(starts-with(@href, '#'))]")
    assert "<script>alert(1)</script>" in page.xpath("string(//*[@id='offer']//*[@class='reason'])")
    assert "PathDetailsMessage" in page.xpath("string(//*[@id='offer']//details)")
    assert page.xpath("string(//*[@id='booking']//*[@class='verdict'])") == "Skipped"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ((), "cannot be used"),
        (("--im", "85"), "not with 0085"),
        (("--only", "repeat"), "Did you mean repeats"),
        (("--interface", "rne-pcs"), "interface"),
    ],
)
def test_a_suite_that_cannot_run_says_why(options, said):
    with pytest.raises(GatewayError, match=said):
        call(f"http://127.0.0.1:{free_port()}", "--listen", "127.0.0.1:0", *options)
