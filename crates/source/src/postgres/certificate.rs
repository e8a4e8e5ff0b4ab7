//! Checks a server's certificate.
//!
//! rustls follows the web's rules, which refuse two things that PostgreSQL's manual has users make: certificates of
//! version 1, and certificates that have the host only as their common name. Both are accepted here, but never on the
//! word of the system's authorities.

use std::sync::atomic::{AtomicBool, Ordering};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Decode, Encode, EncodeValue};
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::spki::AlgorithmIdentifierOwned;
use x509_cert::{Certificate, Version};

/// Whose signature makes a certificate valid.
#[derive(Debug)]
pub enum Trust {
    /// Any certificate will do, though the server must still hold its key.
    Anyone,
    System(Vec<CertificateDer<'static>>),
    Listed(Vec<CertificateDer<'static>>),
}

#[derive(Debug)]
pub struct Verifier {
    trust: Trust,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
    pub was_asked: AtomicBool,
}

fn malformed<E>(_: E) -> Error {
    CertificateError::BadEncoding.into()
}

fn is_algorithm(identifier: &AlgorithmIdentifierOwned, encoded: &[u8]) -> bool {
    let mut bytes = Vec::new();
    identifier.encode_value(&mut bytes).is_ok() && bytes == encoded
}

/// Returns whether the key in `signer` made the signature, by an algorithm that fits that key.
fn has_signed(
    signer: &Certificate,
    algorithm: &dyn SignatureVerificationAlgorithm,
    message: &[u8],
    signature: &[u8],
) -> bool {
    let key = &signer.tbs_certificate.subject_public_key_info;
    is_algorithm(&key.algorithm, &algorithm.public_key_alg_id())
        && algorithm.verify_signature(key.subject_public_key.raw_bytes(), message, signature).is_ok()
}

fn check_validity(certificate: &Certificate, now: UnixTime) -> Result<(), Error> {
    let validity = certificate.tbs_certificate.validity;
    match [validity.not_before, validity.not_after].map(|time| time.to_unix_duration().as_secs()) {
        [start, _] if now.as_secs() < start => Err(CertificateError::NotValidYet.into()),
        [_, end] if now.as_secs() > end => Err(CertificateError::Expired.into()),
        _ => Ok(()),
    }
}

/// Returns whether the certificate has no alternative names, and its common name is the host's.
fn has_common_name(certificate: &Certificate, host: &str) -> bool {
    let body = &certificate.tbs_certificate;
    let mut attributes = body.subject.0.iter().flat_map(|part| part.0.iter());
    let name = attributes.find(|attribute| attribute.oid == COMMON_NAME).map(|attribute| attribute.value.value());
    let matches = |name: &[u8]| match name.strip_prefix(b"*.") {
        Some(domain) => host.split_once('.').is_some_and(|(_, rest)| rest.as_bytes().eq_ignore_ascii_case(domain)),
        None => host.as_bytes().eq_ignore_ascii_case(name),
    };
    name.is_some_and(matches) && body.extensions.iter().flatten().all(|entry| entry.extn_id != SubjectAltName::OID)
}

impl Verifier {
    pub fn new(trust: Trust, checks_name: bool, algorithms: WebPkiSupportedAlgorithms) -> Verifier {
        Verifier { trust, checks_name, algorithms, was_asked: AtomicBool::new(false) }
    }

    /// Checks that a listed certificate has itself signed one of version 1. No chain is followed.
    fn check_version_1(&self, server: &Certificate, listed: &[CertificateDer], now: UnixTime) -> Result<(), Error> {
        let signed = server.tbs_certificate.to_der().map_err(malformed)?;
        let is_issuer = |issuer: &Certificate| {
            issuer.tbs_certificate.subject == server.tbs_certificate.issuer
                && check_validity(issuer, now).is_ok()
                && self.algorithms.all.iter().any(|&algorithm| {
                    is_algorithm(&server.signature_algorithm, &algorithm.signature_alg_id())
                        && has_signed(issuer, algorithm, &signed, server.signature.raw_bytes())
                })
        };
        check_validity(server, now)?;
        let is_trusted =
            listed.iter().flat_map(|issuer| Certificate::from_der(issuer)).any(|issuer| is_issuer(&issuer));
        if is_trusted { Ok(()) } else { Err(CertificateError::UnknownIssuer.into()) }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        server: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.was_asked.store(true, Ordering::Relaxed);
        let (trusted, decoded) = match &self.trust {
            Trust::Anyone => return Ok(ServerCertVerified::assertion()),
            Trust::System(trusted) => (trusted, None),
            Trust::Listed(trusted) => (trusted, Certificate::from_der(server).ok()),
        };
        let by_name = match decoded.as_ref().filter(|decoded| decoded.tbs_certificate.version == Version::V1) {
            Some(decoded) => {
                self.check_version_1(decoded, trusted, now)?;
                Err(CertificateError::NotValidForName.into())
            }
            None => {
                let parsed = ParsedCertificate::try_from(server)?;
                let mut roots = RootCertStore::empty();
                roots.add_parsable_certificates(trusted.iter().cloned());
                match verify_server_cert_signed_by_trust_anchor(&parsed, &roots, chain, now, self.algorithms.all) {
                    // A self-signed certificate is mostly marked as an authority, which the web denies to a server.
                    Err(Error::InvalidCertificate(CertificateError::Other(_))) if trusted.contains(server) => {}
                    result => result?,
                }
                verify_server_name(&parsed, name)
            }
        };
        if self.checks_name && !decoded.is_some_and(|decoded| has_common_name(&decoded, &name.to_str())) {
            by_name?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        server: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let server = Certificate::from_der(server).map_err(malformed)?;
        let schemes = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let mut algorithms = schemes.flat_map(|(_, algorithms)| *algorithms);
        let is_valid = algorithms.any(|&algorithm| has_signed(&server, algorithm, message, signed.signature()));
        is_valid.then(HandshakeSignatureValid::assertion).ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        server: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let server = Certificate::from_der(server).map_err(malformed)?;
        let key = server.tbs_certificate.subject_public_key_info.to_der().map_err(malformed)?;
        verify_tls13_signature_with_raw_key(message, &key.into(), signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
