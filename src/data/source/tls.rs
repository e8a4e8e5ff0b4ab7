//! Encryption for PostgreSQL, with the meaning that libpq gives to `sslmode` and `sslrootcert`.
//!
//! Only `prefer` ever falls back to a plain connection. A setting that is not understood is an error, and no message
//! repeats it, since a misplaced password could be in it.

use std::error::Error;
use std::sync::Arc;

use itertools::Itertools;
use percent_encoding::percent_decode_str;
use postgres::config::SslMode;
use postgres::error::SqlState;
use postgres::{Client, Config};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;

/// The cause and the way out.
type Refusal = (String, &'static str);

/// The two settings as they were given.
pub struct Settings {
    mode: Option<String>,
    roots: Option<String>,
}

pub struct Tls {
    mode: SslMode,
    connector: MakeRustlsConnect,
}

#[derive(Debug)]
struct Verifier {
    /// Without them any certificate will do, though the server must still hold its key.
    trusted: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Tls {
    /// Takes the settings out of a URL, since the driver knows only some. The environment gives those that it lacks.
    pub fn split(url: &str) -> (String, Settings) {
        let (server, query) = url.split_once('?').unwrap_or((url, ""));
        let (mut mode, mut roots) = (std::env::var("PGSSLMODE").ok(), std::env::var("PGSSLROOTCERT").ok());
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut others = Vec::new();
        for pair in query.split('&') {
            match pair.split_once('=') {
                Some((key, value)) if decoded(key) == "sslmode" => mode = Some(decoded(value)),
                Some((key, value)) if decoded(key) == "sslrootcert" => roots = Some(decoded(value)),
                _ => others.push(pair),
            }
        }
        (format!("{server}?{}", others.join("&")), Settings { mode, roots: roots.filter(|path| !path.is_empty()) })
    }

    pub fn new(Settings { mode, roots }: Settings) -> Result<Tls, Refusal> {
        let refusal = |cause: &str, advice| Err((cause.to_owned(), advice));
        let (mode, trusted, checks_name) = match (mode.as_deref(), roots.as_deref()) {
            (Some("disable"), _) => (SslMode::Disable, None, false),
            (None | Some("verify-full"), Some("system")) | (Some("verify-full"), None) => {
                (SslMode::Require, Some(rustls_native_certs::load_native_certs().certs), true)
            }
            (_, Some("system")) => {
                return refusal("the system's authorities sign for anyone's server", "use `sslmode=verify-full`");
            }
            (None | Some("prefer" | "allow"), _) => (SslMode::Prefer, None, false),
            (Some("require"), None) => (SslMode::Require, None, false),
            (Some("verify-ca"), None) => {
                return refusal("`verify-ca` has no authority to trust", "name its file with `sslrootcert=FILE`");
            }
            (Some("require" | "verify-ca"), Some(path)) => (SslMode::Require, Some(certificates(path)?), false),
            (Some("verify-full"), Some(path)) => (SslMode::Require, Some(certificates(path)?), true),
            (Some(_), _) => {
                let advice = "use `disable`, `prefer`, `require`, `verify-ca` or `verify-full`";
                return refusal("there is no such `sslmode`", advice);
            }
        };
        #[expect(deprecated, reason = "the provider with post-quantum key exchange is a large C library to build")]
        let provider = Arc::new(ring::default_provider());
        let verifier = Verifier { trusted, checks_name, algorithms: provider.signature_verification_algorithms };
        let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let builder = builder.expect("the provider has ciphers for the default versions");
        let mut config = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)).with_no_client_auth();
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(Tls { mode, connector: MakeRustlsConnect::new(config) })
    }

    pub fn connect(self, mut config: Config) -> Result<Client, postgres::Error> {
        config.ssl_mode(self.mode).connect(self.connector.clone()).or_else(|error| {
            if self.mode != SslMode::Prefer || !may_be_due_to_tls(&error) {
                return Err(error);
            }
            config.ssl_mode(SslMode::Disable).connect(self.connector).map_err(|_| error)
        })
    }
}

/// Whether the handshake failed, or the server has no rule that lets this kind of connection in.
fn may_be_due_to_tls(error: &postgres::Error) -> bool {
    let inner = error.source().and_then(|source| source.downcast_ref::<std::io::Error>()?.get_ref());
    inner.is_some_and(|inner| inner.is::<rustls::Error>())
        || error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
}

fn certificates(path: &str) -> Result<Vec<CertificateDer<'static>>, Refusal> {
    let refusal = |cause| (format!("cannot read `sslrootcert`: {cause}"), "name a PEM file of certificates");
    let found: Result<Vec<_>, _> = CertificateDer::pem_file_iter(path).and_then(Itertools::try_collect);
    match found {
        Ok(found) if found.is_empty() => Err(refusal("it holds no certificate".to_owned())),
        found => found.map_err(|error| refusal(error.to_string())),
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(trusted) = &self.trusted else { return Ok(ServerCertVerified::assertion()) };
        let (parsed, mut roots) = (ParsedCertificate::try_from(own)?, RootCertStore::empty());
        roots.add_parsable_certificates(trusted.iter().cloned());
        match verify_server_cert_signed_by_trust_anchor(&parsed, &roots, chain, now, self.algorithms.all) {
            // A self-signed certificate is mostly marked as an authority, which the web's rules deny to a server.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(_))) if trusted.contains(own) => {}
            result => result?,
        }
        if self.checks_name {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, own, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, own, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
