//! A failed TLS handshake, in words that name the cause and the cure.

use rustls::{AlertDescription as Alert, CertificateError, Error};

/// The keys that ring works with.
pub const KEY_KINDS: &str = "RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519";

/// The text is the same on every try, so that the log can tell a new failure from an old one.
pub fn explain_tls_failure(error: &Error) -> String {
    match error {
        Error::InvalidCertificate(fault) => format!("the broker's certificate {}", explain(fault)),
        Error::AlertReceived(Alert::CertificateRequired) => {
            "the broker wants a client certificate; set cert_file and key_file".into()
        }
        Error::AlertReceived(
            alert @ (Alert::BadCertificate
            | Alert::CertificateExpired
            | Alert::CertificateRevoked
            | Alert::CertificateUnknown
            | Alert::UnknownCA
            | Alert::UnsupportedCertificate),
        ) => format!("the broker does not accept cert_file ({alert:?})"),
        // With a key that we have not offered to check, the broker never shows its certificate.
        Error::AlertReceived(Alert::HandshakeFailure) => format!(
            "the broker has no algorithm in common with the bridge, or wants a cert_file. \
             Its key must not be P-521; give it one of {KEY_KINDS}"
        ),
        Error::AlertReceived(Alert::ProtocolVersion) => {
            "the broker speaks neither TLS 1.2 nor 1.3; allow one of them".into()
        }
        Error::InvalidMessage(_) => {
            "the other end does not speak TLS; check the port, and mqtt:// against mqtts://".into()
        }
        other => other.to_string(),
    }
}

fn explain(fault: &CertificateError) -> String {
    use CertificateError::*;
    // rustls hands these on from webpki, under the names that they have there.
    let is = |name| matches!(fault, Other(inner) if format!("{inner:?}").contains(name));
    match fault {
        UnknownIssuer | BadSignature => {
            format!("is from no trusted CA ({fault:?}); give its CA's certificate as ca_file")
        }
        Expired | ExpiredContext { .. } => {
            "has expired; renew it, or correct this machine's clock".into()
        }
        NotValidYet | NotValidYetContext { .. } => {
            "is not valid yet; check this machine's clock".into()
        }
        NotValidForNameContext { expected, .. } => format!(
            "is not for {0}; use a name that it has in url, or issue it again with {0} \
             as a subjectAltName",
            expected.to_str()
        ),
        UnsupportedSignatureAlgorithmContext { .. }
        | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => format!(
            "is signed in a way that is not supported, such as with P-521 or SHA-1; \
             sign it with SHA-256, by a CA whose key is {KEY_KINDS}"
        ),
        _ if is("UnsupportedCertVersion") => {
            "is X.509 version 1, which is not supported; issue it again with a subjectAltName, \
             which makes it version 3 (openssl x509 -req -extfile)"
                .into()
        }
        _ if is("CaUsedAsEndEntity") => {
            "is self-signed or a CA's own; give that very certificate as ca_file".into()
        }
        _ => format!("is not valid: {fault}"),
    }
}
