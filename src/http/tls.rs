//! Whom TLS connections trust: the system's authorities, and those that the user adds.

use std::sync::{Arc, LazyLock};

use rustls::pki_types::{CertificateDer, pem::PemObject};
use rustls::{ClientConfig, RootCertStore};

use crate::error::{Error, ErrorKind, Result};

/// Read once, since it takes milliseconds. A system that has none can still speak plain HTTP.
static SYSTEM_ROOTS: LazyLock<RootCertStore> = LazyLock::new(|| {
    let found = rustls_native_certs::load_native_certs();
    for error in &found.errors {
        log::warn!("cannot read some of the system's root certificates: {error}");
    }
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(found.certs);
    roots
});

/// Names its provider, so that it neither needs nor sets the process's default.
pub(super) fn config(added_pem: &[Vec<u8>]) -> Result<ClientConfig> {
    let mut roots = SYSTEM_ROOTS.clone();
    for pem in added_pem {
        let certificates = CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>();
        let (added, _) = roots.add_parsable_certificates(certificates.unwrap_or_default());
        if added == 0 {
            let message = "the root certificates are damaged or not PEM, which starts with \
                           -----BEGIN CERTIFICATE-----";
            return Err(Error::invalid_input(message));
        }
    }
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds in seconds"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let versions =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = versions.map_err(|error| Error::new(ErrorKind::Io, error.to_string()))?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}
