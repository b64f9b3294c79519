"""Says why a caller's TLS handshake has failed, in words that tell an operator what to mend."""

import ssl

_DISTRUSTED = "The caller does not accept our certificate"
_REASONS = {
    "HTTP_REQUEST": "The caller speaks plain HTTP, and must use https://",
    "WRONG_VERSION_NUMBER": "The caller does not speak TLS",
    "UNSUPPORTED_PROTOCOL": "The caller offers no TLS version from 1.2 on",
    "PEER_DID_NOT_RETURN_A_CERTIFICATE": "The caller shows no certificate",
    "NO_SHARED_CIPHER": "The caller offers no cipher that we accept",
    "TLSV1_ALERT_UNKNOWN_CA": f"{_DISTRUSTED}: it does not know the authority",
    "SSLV3_ALERT_CERTIFICATE_EXPIRED": f"{_DISTRUSTED}: it has expired",
    "SSLV3_ALERT_CERTIFICATE_REVOKED": f"{_DISTRUSTED}: it is revoked",
    "SSLV3_ALERT_BAD_CERTIFICATE": f"{_DISTRUSTED}, often because it lacks the host's name",
    "SSLV3_ALERT_CERTIFICATE_UNKNOWN": _DISTRUSTED,
}


def cause_of_failure(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        advice = " Is its authority among those that we trust?" * any(
            word in error.verify_message for word in ("issuer", "self")
        )
        return f"The caller's certificate is not accepted: {error.verify_message}.{advice}"
    if isinstance(error, ssl.SSLError):
        reason = getattr(error, "reason", None) or str(error)
        return f"{_REASONS.get(reason, 'OpenSSL has refused it')} ({reason})."
    if isinstance(error, ConnectionAbortedError | TimeoutError):
        return "The caller did not finish in time."
    return "The caller hung up, as some do when they do not accept our certificate."
