import pytest

from gateway.config.safety import refusals
from tests.config.files import PRODUCTION, SAMPLE, SANDBOX, line_of, loaded

PCS_TOKEN = 'token = "a-long-enough-secret-pcs-token"'
OPEN = PRODUCTION.replace("127.0.0.1:8080", "0.0.0.0:8080")
PROXY = '[proxy]\naddresses = ["127.0.0.1"]\n'


@pytest.mark.parametrize(
    "text",
    [
        SAMPLE,
        PRODUCTION,
        OPEN + PROXY,
        OPEN + '[tls]\ncertificate = "gateway.pem"',
        PRODUCTION.replace(PCS_TOKEN, 'certificate_cn = "pcs"') + PROXY + 'certificate_header = "X-Certificate"',
    ],
    ids=["sandbox", "loopback", "proxy", "tls", "certificate through a proxy"],
)
def test_a_safe_set_up_may_start(tmp_path, text):
    assert refusals(loaded(tmp_path, text)) == []


UNSAFE = {
    "has an example token": (PRODUCTION.replace(PCS_TOKEN, 'token = "example-pcs-token"'), "example-pcs"),
    "PCS (3178) has no credentials": (PRODUCTION.replace(PCS_TOKEN, ""), "[[partners]]"),
    "desk has no credentials": (PRODUCTION.replace('token = "a-long-enough-secret-op', "#"), "[[operators]]"),
    "would never be seen": (
        PRODUCTION.replace(PCS_TOKEN, 'certificate_cn = "pcs"') + PROXY,
        "certificate_cn =",
    ),
    "tokens would cross the network": (OPEN, "listen"),
    "to 0.0.0.0:8080 over plain HTTP": (
        OPEN + '[tls]\ncertificate = "gateway.pem"\ninbound = false',
        "listen",
    ),
    "would go over plain HTTP": (
        PRODUCTION.replace("127.0.0.1:9000/3178", 'pcs.invalid"\nsend_token = "secret'),
        "pcs.invalid",
    ),
    "NO_SUCH_VARIABLE is not set": (
        PRODUCTION.replace(PCS_TOKEN, 'token_env = "NO_SUCH_VARIABLE"'),
        "NO_SUCH",
    ),
}


@pytest.mark.parametrize("cause", UNSAFE)
def test_outside_the_sandbox_an_unsafe_set_up_is_refused_with_its_line(tmp_path, cause):
    text, marker = UNSAFE[cause]
    (refusal,) = refusals(loaded(tmp_path, text))
    assert f"gateway.toml:{line_of(marker, text)}: " in refusal
    assert cause in refusal


@pytest.mark.parametrize("cause", UNSAFE)
def test_the_sandbox_minds_only_a_missing_variable(tmp_path, cause):
    assert len(refusals(loaded(tmp_path, f"{UNSAFE[cause][0]}\n{SANDBOX}"))) == ("VARIABLE" in cause)
