//! Encryption, with the meaning that libpq gives to `sslmode` and the other `ssl` parameters.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use itertools::Itertools;
use postgres::config::SslMode;
use rustls::client::Resumption;
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, SupportedProtocolVersion};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::certificate::{Trust, Verifier};
use super::parameters::{Parameters, Refusal};

pub struct Tls {
    pub mode: SslMode,
    pub config: ClientConfig,
    verifier: Arc<Verifier>,
}

fn refusal<T>(cause: &str, advice: &str) -> Result<T, Refusal> {
    Err((cause.to_owned(), advice.to_owned()))
}

#[expect(deprecated, reason = "the provider with post-quantum key exchange is a large C library to build")]
fn provider() -> CryptoProvider {
    ring::default_provider()
}

impl Tls {
    /// Returns the settings without TLS. They also serve a Unix socket, to which `sslmode` does not apply.
    pub fn disabled() -> Tls {
        Tls::with(SslMode::Disable, Trust::Anyone, false, &[&TLS13])
    }

    pub fn new(parameters: &Parameters) -> Result<Tls, Refusal> {
        let is_system = parameters.get("sslrootcert") == Some("system");
        let roots = parameters.file("sslrootcert", ".postgresql/root.crt").filter(|_| !is_system);
        let listed = |path: &Path| certificates("sslrootcert", path).map(Trust::Listed);
        let (mode, trust, checks_name) = match (parameters.get("sslmode"), roots.as_deref(), is_system) {
            (Some("disable"), ..) => return Ok(Tls::disabled()),
            (None, _, true) | (Some("verify-full"), None, _) => {
                (SslMode::Require, Trust::System(rustls_native_certs::load_native_certs().certs), true)
            }
            (_, _, true) => {
                return refusal("the system's authorities sign for anyone's server", "use `sslmode=verify-full`");
            }
            (None | Some("prefer" | "allow"), ..) => (SslMode::Prefer, Trust::Anyone, false),
            (Some("require"), None, _) => (SslMode::Require, Trust::Anyone, false),
            (Some("verify-ca"), None, _) => {
                return refusal("`verify-ca` has no authority to trust", "name its file with `sslrootcert=FILE`");
            }
            (Some("require" | "verify-ca"), Some(path), _) => (SslMode::Require, listed(path)?, false),
            (Some("verify-full"), Some(path), _) => (SslMode::Require, listed(path)?, true),
            (Some(_), ..) => {
                let advice = "use `disable`, `prefer`, `require`, `verify-ca` or `verify-full`";
                return refusal("there is no such `sslmode`", advice);
            }
        };
        let limits = ["ssl_min_protocol_version", "ssl_max_protocol_version"].map(|keyword| parameters.get(keyword));
        let versions: &[_] = match limits {
            [Some("TLSv1.3"), Some("TLSv1.2")] => return refusal("no version of TLS is allowed", "widen the range"),
            [Some("TLSv1.3"), _] => &[&TLS13],
            [_, Some("TLSv1.2")] => &[&TLS12],
            _ => &[&TLS13, &TLS12],
        };
        let mut tls = Tls::with(mode, trust, checks_name, versions);
        tls.config.enable_sni = parameters.get("sslsni") != Some("0");
        if let Some(identity) = identity(parameters)? {
            tls.config.client_auth_cert_resolver = Arc::new(SingleCertAndKey::from(identity));
        }
        Ok(tls)
    }

    fn with(mode: SslMode, trust: Trust, checks_name: bool, versions: &[&'static SupportedProtocolVersion]) -> Tls {
        let provider = Arc::new(provider());
        let verifier = Arc::new(Verifier::new(trust, checks_name, provider.signature_verification_algorithms));
        let builder = ClientConfig::builder_with_provider(provider).with_protocol_versions(versions);
        let builder = builder.expect("the provider has ciphers for both versions");
        let mut config = builder.dangerous().with_custom_certificate_verifier(verifier.clone()).with_no_client_auth();
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        config.resumption = Resumption::disabled();
        Tls { mode, config, verifier }
    }

    pub fn connector(&self) -> MakeRustlsConnect {
        MakeRustlsConnect::new(self.config.clone())
    }

    /// Returns whether a server has shown a certificate, which the driver does not tell.
    pub fn was_offered(&self) -> bool {
        self.verifier.was_asked.load(Ordering::Relaxed)
    }
}

/// Reads the client's certificate and its key, if there is a certificate.
fn identity(parameters: &Parameters) -> Result<Option<CertifiedKey>, Refusal> {
    let is_wanted = |path: &std::path::PathBuf| path.exists() && parameters.get("sslcertmode") != Some("disable");
    let Some(path) = parameters.file("sslcert", ".postgresql/postgresql.crt").filter(is_wanted) else {
        return Ok(None);
    };
    let key = parameters.file("sslkey", ".postgresql/postgresql.key");
    let key =
        key.and_then(|path| provider().key_provider.load_private_key(PrivateKeyDer::from_pem_file(path).ok()?).ok());
    match key {
        Some(key) => Ok(Some(CertifiedKey::new(certificates("sslcert", &path)?, key))),
        None => refusal("cannot read the key of `sslcert`", "name a PEM file without a pass phrase with `sslkey=FILE`"),
    }
}

fn certificates(keyword: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, Refusal> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_file_iter(path).and_then(Itertools::try_collect);
    let cause = match found {
        Ok(found) if !found.is_empty() => return Ok(found),
        Ok(_) => "it holds no certificate".to_owned(),
        Err(error) => error.to_string(),
    };
    refusal(&format!("cannot read `{keyword}`: {cause}"), "name a PEM file of certificates")
}
