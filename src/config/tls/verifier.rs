//! Decides whether a broker's certificate is trusted.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::Decode;
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::{Certificate, TbsCertificate};

/// Trusts what rustls trusts, and also a certificate that is itself in `ca_file`.
///
/// `openssl req -x509` marks a self-signed certificate as a CA's, which rustls takes from no server.
#[derive(Debug)]
pub struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    ca_file: Vec<CertificateDer<'static>>,
}

impl Verifier {
    /// Without a `ca_file`, the system's CAs are trusted. Fails if no certificate is usable.
    pub fn new(
        ca_file: Option<Vec<CertificateDer<'static>>>,
        provider: Arc<CryptoProvider>,
    ) -> Option<Self> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(
            ca_file.clone().unwrap_or_else(|| rustls_native_certs::load_native_certs().certs),
        );
        let usual = WebPkiServerVerifier::builder_with_provider(roots.into(), provider).build();
        Some(Self { usual: usual.ok()?, ca_file: ca_file.unwrap_or_default() })
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        host: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.usual.verify_server_cert(certificate, intermediates, host, ocsp, now) {
            Err(_) if self.ca_file.contains(certificate) => verify_listed(certificate, host, now),
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

/// A listed certificate needs no issuer, but must be in date and for this host. The handshake's
/// signature then shows that the broker holds its key.
fn verify_listed(
    der: &CertificateDer,
    host: &ServerName,
    now: UnixTime,
) -> Result<ServerCertVerified, Error> {
    let parsed = ParsedCertificate::try_from(der)?;
    let certificate = Certificate::from_der(der).map_err(|_| CertificateError::BadEncoding)?;
    let content = certificate.tbs_certificate();
    if now.as_secs() < content.validity().not_before.to_unix_duration().as_secs() {
        return Err(CertificateError::NotValidYet.into());
    }
    if now.as_secs() > content.validity().not_after.to_unix_duration().as_secs() {
        return Err(CertificateError::Expired.into());
    }
    if !sole_name(content).is_some_and(|name| name.eq_ignore_ascii_case(&host.to_str())) {
        verify_server_name(&parsed, host)?;
    }
    Ok(ServerCertVerified::assertion())
}

/// The common name, which counts only where there are no alternative names.
fn sole_name(content: &TbsCertificate) -> Option<String> {
    let Ok(None) = content.get_extension::<SubjectAltName>() else { return None };
    Some(content.subject().common_name().ok()??.value().into_owned())
}
