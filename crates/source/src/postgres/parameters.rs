//! The parameters of a connection, gathered as libpq does: from the URL, then a service file, then the environment.
//!
//! A parameter is honoured, has no bearing on what is read or on how safely, or is refused by its name. No message
//! repeats a value, since a misplaced password could be in it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use itertools::Itertools;
use percent_encoding::percent_decode_str;

use certes_base::suggest;

/// Why the parameters cannot be used, and the advice. `connect` makes a diagnostic of it that names the server.
pub type Refusal = (String, String);

/// The values of a parameter that are accepted.
enum Accepts {
    Any,
    Only(&'static [&'static str]),
}

/// Each keyword of libpq, with its environment variable.
const KEYWORDS: &[(&str, &str, Accepts)] = &[
    ("application_name", "PGAPPNAME", Accepts::Any),
    ("channel_binding", "PGCHANNELBINDING", Accepts::Only(&["disable", "prefer", "require"])),
    // The server converts all text to UTF-8, whatever this says.
    ("client_encoding", "PGCLIENTENCODING", Accepts::Any),
    ("connect_timeout", "PGCONNECT_TIMEOUT", Accepts::Any),
    ("dbname", "PGDATABASE", Accepts::Any),
    ("fallback_application_name", "", Accepts::Any),
    ("gssdelegation", "PGGSSDELEGATION", Accepts::Any),
    ("gssencmode", "PGGSSENCMODE", Accepts::Only(&["disable", "prefer"])),
    ("gsslib", "PGGSSLIB", Accepts::Any),
    ("host", "PGHOST", Accepts::Any),
    ("hostaddr", "PGHOSTADDR", Accepts::Any),
    ("keepalives", "", Accepts::Any),
    ("keepalives_count", "", Accepts::Any),
    ("keepalives_idle", "", Accepts::Any),
    ("keepalives_interval", "", Accepts::Any),
    ("krbsrvname", "PGKRBSRVNAME", Accepts::Any),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS", Accepts::Only(&["disable", "random"])),
    ("options", "PGOPTIONS", Accepts::Any),
    ("passfile", "PGPASSFILE", Accepts::Any),
    ("password", "PGPASSWORD", Accepts::Any),
    ("port", "PGPORT", Accepts::Any),
    ("replication", "", Accepts::Only(&["false", "off", "no", "0"])),
    ("require_auth", "PGREQUIREAUTH", Accepts::Only(&[])),
    ("requirepeer", "PGREQUIREPEER", Accepts::Only(&[])),
    ("service", "PGSERVICE", Accepts::Any),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", Accepts::Only(&["TLSv1.2", "TLSv1.3"])),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", Accepts::Only(&["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"])),
    ("sslcert", "PGSSLCERT", Accepts::Any),
    ("sslcertmode", "PGSSLCERTMODE", Accepts::Only(&["disable", "allow"])),
    ("sslcompression", "PGSSLCOMPRESSION", Accepts::Any),
    ("sslcrl", "PGSSLCRL", Accepts::Only(&[])),
    ("sslcrldir", "PGSSLCRLDIR", Accepts::Only(&[])),
    ("sslkey", "PGSSLKEY", Accepts::Any),
    ("sslmode", "PGSSLMODE", Accepts::Any),
    ("sslnegotiation", "PGSSLNEGOTIATION", Accepts::Only(&["postgres", "direct"])),
    ("sslpassword", "", Accepts::Only(&[])),
    ("sslrootcert", "PGSSLROOTCERT", Accepts::Any),
    ("sslsni", "PGSSLSNI", Accepts::Only(&["0", "1"])),
    (
        "target_session_attrs",
        "PGTARGETSESSIONATTRS",
        Accepts::Only(&["any", "read-write", "read-only", "primary", "standby", "prefer-standby"]),
    ),
    ("tcp_user_timeout", "", Accepts::Any),
    ("user", "PGUSER", Accepts::Any),
];

#[derive(Default)]
pub struct Parameters {
    values: BTreeMap<&'static str, String>,
    /// The environment variables that gave a value.
    pub variables: Vec<&'static str>,
}

fn unreadable() -> Refusal {
    let advice = "write `postgresql://user:password@host:port/database`; in the password write `%40` for `@`, \
        `%3F` for `?` and `%26` for `&`, or put it in PGPASSWORD";
    ("the PostgreSQL URL in `--data` cannot be read".to_owned(), advice.to_owned())
}

fn decoded(text: &str) -> Result<String, Refusal> {
    percent_decode_str(text).decode_utf8().map(String::from).map_err(|_| unreadable())
}

impl Parameters {
    /// Gathers the parameters. `environment` gives the value of a variable.
    pub fn new(url: &str, environment: impl Fn(&str) -> Option<String>) -> Result<Parameters, Refusal> {
        let mut parameters = Parameters::default();
        parameters.read_url(url)?;
        if let Some(service) = parameters.get("service").map(str::to_owned).or_else(|| environment("PGSERVICE")) {
            parameters.read_service(&service, &environment)?;
        }
        for &(keyword, variable, _) in KEYWORDS.iter().filter(|(_, variable, _)| !variable.is_empty()) {
            if let Some(value) = environment(variable).filter(|_| !parameters.values.contains_key(keyword)) {
                parameters.values.insert(keyword, value);
                parameters.variables.push(variable);
            }
        }
        if environment("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            parameters.values.entry("sslmode").or_insert_with(|| "require".to_owned());
        }
        parameters.check().map(|()| parameters)
    }

    /// Returns the value of a parameter, unless it is absent or empty.
    pub fn get(&self, keyword: &str) -> Option<&str> {
        self.values.get(keyword).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// Returns the parts of a value that commas separate.
    pub fn list(&self, keyword: &str) -> Vec<&str> {
        self.get(keyword).into_iter().flat_map(|value| value.split(',')).collect()
    }

    pub fn number<T: FromStr>(&self, keyword: &str) -> Result<Option<T>, Refusal> {
        let refusal = |_| (format!("`{keyword}` is no whole number"), "correct it, or leave it out".to_owned());
        self.get(keyword).map(|value| value.trim().parse().map_err(refusal)).transpose()
    }

    /// Returns the file that a parameter names, or else the one at this path in the home folder, if there is one.
    pub fn file(&self, keyword: &str, usual: &str) -> Option<PathBuf> {
        let in_home = || std::env::home_dir().map(|home| home.join(usual)).filter(|path| path.is_file());
        self.get(keyword).map(PathBuf::from).or_else(in_home)
    }

    fn read_url(&mut self, url: &str) -> Result<(), Refusal> {
        let rest = url.split_once("://").ok_or_else(unreadable)?.1;
        let (server, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (credentials, server) = server.split_once('@').unwrap_or(("", server));
        if server.contains('@') {
            return Err(unreadable());
        }
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (servers, database) = server.split_once('/').unwrap_or((server, ""));
        let (hosts, ports): (Vec<&str>, Vec<&str>) = servers.split(',').map(host_and_port).collect();
        if !ports.iter().flat_map(|port| port.bytes()).all(|byte| byte.is_ascii_digit()) {
            return Err(unreadable());
        }
        let hosts = hosts.join(",");
        let ports = ports.join(",");
        let parts = [("user", user), ("password", password), ("host", &hosts), ("port", &ports), ("dbname", database)];
        for (keyword, text) in parts.into_iter().filter(|(_, text)| !text.is_empty()) {
            self.values.insert(keyword, decoded(text)?);
        }
        // After a `?` or a `&` in a password, the rest of the password looks like parameters.
        let mut may_be_password = credentials.is_empty() && query.contains('@');
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').ok_or_else(unreadable)?;
            let name = decoded(name)?;
            let value = decoded(value)?;
            let (name, value) = match (name.as_str(), value.as_str()) {
                ("ssl", "true") | ("requiressl", "1") => ("sslmode", "require"),
                ("requiressl", _) => ("sslmode", "prefer"),
                ("keepalives_retries", count) => ("keepalives_count", count),
                pair => pair,
            };
            let keyword = keyword(name).map_err(|refusal| if may_be_password { unreadable() } else { refusal })?;
            self.values.insert(keyword, value.to_owned());
            may_be_password |= keyword.ends_with("password");
        }
        Ok(())
    }

    /// Adds what the section `[service]` of the first service file that has one gives.
    fn read_service(&mut self, service: &str, environment: impl Fn(&str) -> Option<String>) -> Result<(), Refusal> {
        let in_home = || std::env::home_dir().map(|home| home.join(".pg_service.conf"));
        let personal = environment("PGSERVICEFILE").map(PathBuf::from).or_else(in_home);
        let shared = environment("PGSYSCONFDIR").unwrap_or_else(|| "/etc/postgresql-common".to_owned());
        let heading = format!("[{service}]");
        for path in personal.into_iter().chain([PathBuf::from(shared).join("pg_service.conf")]) {
            let text = std::fs::read_to_string(&path).unwrap_or_default();
            let lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
            let mut section = lines.skip_while(|line| *line != heading);
            if section.next().is_none() {
                continue;
            }
            for line in section.take_while(|line| !line.starts_with('[')) {
                let malformed = || (format!("`{}` has a line without `=`", path.display()), "correct it".to_owned());
                let (name, value) = line.split_once('=').ok_or_else(malformed)?;
                self.values.entry(keyword(name)?).or_insert_with(|| value.to_owned());
            }
            return Ok(());
        }
        let advice = "describe it in `~/.pg_service.conf`, or in the file that PGSERVICEFILE names";
        Err(("no service file describes this `service`".to_owned(), advice.to_owned()))
    }

    fn check(&self) -> Result<(), Refusal> {
        for (keyword, variable, accepts) in KEYWORDS {
            let (Some(value), Accepts::Only(accepted)) = (self.get(keyword), accepts) else { continue };
            let origin = if self.variables.contains(variable) { format!(" (from {variable})") } else { String::new() };
            if accepted.is_empty() {
                return Err((format!("the parameter `{keyword}`{origin} is not supported"), "leave it out".to_owned()));
            } else if !accepted.contains(&value) {
                let advice = format!("use `{}`", accepted.iter().join("`, `"));
                return Err((format!("this value of `{keyword}`{origin} is not supported"), advice));
            }
        }
        Ok(())
    }
}

fn keyword(name: &str) -> Result<&'static str, Refusal> {
    let mut keywords = KEYWORDS.iter().map(|(keyword, ..)| *keyword);
    let advice = suggest(name, keywords.clone(), "leave it out");
    keywords.find(|keyword| *keyword == name).ok_or((format!("the parameter `{name}` is not supported"), advice))
}

/// Splits `host:port` or `[address]:port`, of which either part may be absent.
fn host_and_port(server: &str) -> (&str, &str) {
    match server.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((address, rest)) => (address, rest.strip_prefix(':').unwrap_or(rest)),
        None => server.split_once(':').unwrap_or((server, "")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(url: &str, environment: &[(&str, &str)]) -> Result<String, String> {
        let variable = |name: &str| environment.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
        let parameters = Parameters::new(&format!("postgresql://{url}"), variable).map_err(|refusal| refusal.0)?;
        Ok(parameters.values.iter().map(|(keyword, value)| format!("{keyword}={value}")).join(" "))
    }

    #[test]
    fn the_url_comes_before_the_environment() {
        let environment = [("PGDATABASE", "shop"), ("PGPORT", "7"), ("PGUSER", "bo")];
        assert_eq!(read("", &environment).unwrap(), "dbname=shop port=7 user=bo");
        assert_eq!(read("a:p%40/w@h:1/d", &environment).unwrap(), "dbname=d host=h password=p@/w port=1 user=a");
        assert_eq!(read("[::1]:1,%2Frun/?ssl=true", &[]).unwrap(), "host=::1,/run port=1, sslmode=require");
        assert_eq!(read("a@/?application_name=x@y", &[]).unwrap(), "application_name=x@y user=a");
    }

    #[test]
    fn what_is_not_supported_is_named_and_a_password_is_not() {
        assert_eq!(read("h?colour=red", &[]).unwrap_err(), "the parameter `colour` is not supported");
        assert!(read("h", &[("PGGSSENCMODE", "require")]).unwrap_err().contains("`gssencmode` (from PGGSSENCMODE)"));
        for url in ["a:se@cret@h/d", "a:se?cret@h/d", "a:1/se?cret=x@h/d", "a:se@c/ret@h/d"] {
            assert_eq!(read(url, &[]).unwrap_err(), unreadable().0);
        }
    }
}
