//! From `ca_file`, `cert_file` and `key_file` to the settings of a TLS client.

use std::path::Path;
use std::sync::Arc;

use rustls::ClientConfig;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use x509_cert::Certificate;
use x509_cert::der::{Decode, Encode};

use super::failures::KEY_KINDS;
use super::verifier::Verifier;
use crate::config::reader::{Mistake, Table};

pub fn read(
    table: &Table,
    wanted: bool,
    folder: &Path,
) -> Result<Option<Arc<ClientConfig>>, Mistake> {
    if !wanted {
        return match ["ca_file", "cert_file", "key_file"].into_iter().find(|key| table.has(key)) {
            Some(key) => {
                Err(table.mistake(key, "has no effect unless the url starts with mqtts://"))
            }
            None => Ok(None),
        };
    }
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds anywhere")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let verifier = Verifier::new(certificates(table, "ca_file", folder)?, provider.clone())
        .ok_or_else(|| {
            table.mistake("ca_file", "found no usable certificate to check the broker's against")
        })?;
    let identity = read_identity(table, folder, &provider)?;
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| table.mistake("url", error))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    Ok(Some(Arc::new(match identity {
        Some(identity) => {
            builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity)))
        }
        None => builder.with_no_client_auth(),
    })))
}

/// At least one, if the key is there.
fn certificates(
    table: &Table,
    key: &str,
    folder: &Path,
) -> Result<Option<Vec<CertificateDer<'static>>>, Mistake> {
    let parse = |pem: String| {
        let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
        let found = all.ok().filter(|all| !all.is_empty());
        found.ok_or_else(|| table.mistake(key, "the file holds no PEM certificate"))
    };
    table.file(key, folder)?.map(parse).transpose()
}

/// The client certificate and its key.
fn read_identity(
    table: &Table,
    folder: &Path,
    provider: &CryptoProvider,
) -> Result<Option<CertifiedKey>, Mistake> {
    let bad_key = |cause: &str| table.mistake("key_file", cause);
    let chain = certificates(table, "cert_file", folder)?;
    let (chain, pem) = match (chain, table.file("key_file", folder)?) {
        (Some(chain), Some(pem)) => (chain, pem),
        (None, None) => return Ok(None),
        (Some(_), None) => return Err(bad_key("is missing, although there is a cert_file")),
        (None, Some(_)) => {
            return Err(table.mistake("cert_file", "is missing, although there is a key_file"));
        }
    };
    let key = PrivateKeyDer::from_pem_slice(pem.as_bytes()).map_err(|_| {
        bad_key("the file holds no unencrypted PEM private key; `openssl pkey` decrypts one")
    })?;
    let key = provider.key_provider.load_private_key(key).map_err(|_| {
        bad_key(&format!("this kind of key, such as P-521, is not supported; use {KEY_KINDS}"))
    })?;
    let identity = CertifiedKey::new(chain, key);
    let matches = match identity.keys_match() {
        Ok(()) => true,
        Err(rustls::Error::InconsistentKeys(_)) => false,
        // rustls cannot read X.509 version 1, but only the broker has to.
        Err(_) => {
            let certified = public_key(&identity.cert[0])
                .ok_or_else(|| table.mistake("cert_file", "the certificate is damaged"))?;
            identity.key.public_key().is_none_or(|key| *key == certified)
        }
    };
    if matches { Ok(Some(identity)) } else { Err(bad_key("does not go with cert_file")) }
}

fn public_key(certificate: &CertificateDer) -> Option<Vec<u8>> {
    let certificate = Certificate::from_der(certificate).ok()?;
    certificate.tbs_certificate().subject_public_key_info().to_der().ok()
}
