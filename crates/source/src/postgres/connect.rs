//! Tries the hosts of a URL in turn, as libpq does, and warns of a connection that is not encrypted.

use std::error::Error;
use std::hash::BuildHasher;
use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use itertools::Itertools;
use postgres::config::{ChannelBinding, SslMode, SslNegotiation};
use postgres::error::SqlState;
use postgres::{Client, Config};

use certes_base::Diagnostic;

use super::parameters::{Parameters, Refusal};
use super::password;
use super::server::cause;
use super::tls::Tls;

/// How long each host has to answer, unless `connect_timeout` says otherwise.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Hash)]
struct Server {
    /// A name, an address, or the folder of a socket.
    host: String,
    address: Option<IpAddr>,
    port: u16,
}

/// Why one server was not used.
struct ConnectFailure {
    cause: String,
    /// Whether the server has refused the user, after which no other is tried.
    is_final: bool,
}

/// Connects to the first server that fits. `name` is the URL as messages show it.
pub fn connect(
    url: &str,
    name: &str,
    deadline: Option<Instant>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Client, Diagnostic> {
    connect_with_route(url, name, deadline, warnings).map(|(client, _)| client)
}

/// How a server has been reached, for a second connection to take the same way.
pub struct Route {
    pub config: Config,
    pub tls: Option<Arc<rustls::ClientConfig>>,
}

pub fn connect_with_route(
    url: &str,
    name: &str,
    deadline: Option<Instant>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(Client, Route), Diagnostic> {
    let headline = |cause: &str| format!("cannot connect to `{name}`: {cause}");
    let refuse = |(cause, advice): Refusal| Diagnostic::error(headline(&cause)).note(advice);
    let parameters = Parameters::new(url, |variable| std::env::var(variable).ok()).map_err(refuse)?;
    let servers = servers(&parameters).map_err(refuse)?;
    let limit = match parameters.number::<i64>("connect_timeout").map_err(refuse)? {
        Some(seconds @ 1..) => Duration::from_secs(seconds.unsigned_abs()),
        Some(_) => Duration::MAX,
        None => CONNECT_TIMEOUT,
    };
    let roles = match parameters.get("target_session_attrs").unwrap_or("any") {
        "prefer-standby" => vec!["standby", "any"],
        role => vec![role],
    };
    let mut causes = Vec::new();
    for (role, server) in roles.into_iter().cartesian_product(&servers) {
        let config = config(&parameters, server, warnings).map_err(refuse)?;
        let tls = if server.is_socket() { Tls::disabled() } else { Tls::new(&parameters).map_err(refuse)? };
        let left = deadline.map_or(limit, |end| end.saturating_duration_since(Instant::now()).min(limit));
        let route =
            Route { config: config.clone(), tls: (tls.mode != SslMode::Disable).then(|| tls.config.clone().into()) };
        let attempt = attempt(config, tls, left).and_then(|(client, plain)| Ok((with_role(client, role)?, plain)));
        match attempt {
            Ok((client, plain)) => {
                let route = Route { tls: route.tls.filter(|_| plain.is_none()), ..route };
                // No one can listen in on a server of this machine, so one that has no TLS is ordinary.
                let plain = plain.filter(|plain| matches!(plain, PlainText::Fallback(_)) || !server.is_local());
                warnings.extend(plain.map(|plain| plain.warning(name)));
                return Ok((client, route));
            }
            Err(_) if deadline.is_some_and(|end| Instant::now() >= end) => {
                return Err(Diagnostic::timeout(format!("time ran out while connecting to `{name}`")));
            }
            Err(ConnectFailure { cause, is_final }) => {
                causes.push(cause);
                if is_final {
                    break;
                }
            }
        }
    }
    let mut error = Diagnostic::error(headline(&causes.iter().unique().join("; then: ")));
    if !parameters.variables.is_empty() {
        error = error.note(format!("the environment gives {}", parameters.variables.join(", ")));
    }
    Err(error)
}

impl Server {
    fn is_socket(&self) -> bool {
        self.address.is_none() && self.host.starts_with('/')
    }

    fn is_local(&self) -> bool {
        self.address.or(self.host.parse().ok()).map_or(self.host == "localhost", |address| address.is_loopback())
    }
}

/// Returns the first usual folder for the server's socket that exists. Its place depends on how PostgreSQL was built.
fn default_host() -> &'static str {
    let folders = ["/var/run/postgresql", "/tmp"].into_iter().filter(|_| cfg!(unix));
    folders.into_iter().find(|folder| Path::new(folder).is_dir()).unwrap_or("localhost")
}

fn servers(parameters: &Parameters) -> Result<Vec<Server>, Refusal> {
    let [hosts, addresses, ports] = ["host", "hostaddr", "port"].map(|keyword| parameters.list(keyword));
    let count = hosts.len().max(addresses.len()).max(1);
    if [&hosts, &addresses].iter().any(|list| ![0, count].contains(&list.len()))
        || ![0, 1, count].contains(&ports.len())
    {
        let cause = "`host`, `hostaddr` and `port` list different numbers of servers";
        return Err((cause.to_owned(), "give each server one of each, or all the same port".to_owned()));
    }
    let invalid = |what: &str| (format!("{what} cannot be read"), "correct it".to_owned());
    let server = |position: usize| {
        let [host, address, port] =
            [hosts.get(position), addresses.get(position), ports.get(position).or(ports.first())]
                .map(|text| text.copied().filter(|text| !text.is_empty()));
        Ok(Server {
            host: host.or(address).unwrap_or(default_host()).to_owned(),
            address: address.map(str::parse).transpose().map_err(|_| invalid("`hostaddr`"))?,
            port: port.map_or(Ok(5432), |port| port.trim().parse()).map_err(|_| invalid("`port`"))?,
        })
    };
    let mut servers: Vec<Server> = (0..count).map(server).collect::<Result<_, Refusal>>()?;
    if parameters.get("load_balance_hosts") == Some("random") {
        let hasher = std::hash::RandomState::new();
        servers.sort_by_cached_key(|server| hasher.hash_one(server));
    }
    Ok(servers)
}

fn config(parameters: &Parameters, server: &Server, warnings: &mut Vec<Diagnostic>) -> Result<Config, Refusal> {
    let nameless = |_| ("this process has no user name".to_owned(), "name a user in the URL".to_owned());
    let user = parameters.get("user").map_or_else(|| whoami::username().map_err(nameless), |user| Ok(user.into()))?;
    let database = parameters.get("dbname").unwrap_or(&user);
    let mut config = Config::new();
    config.host(&server.host).port(server.port).user(&user).dbname(database);
    if let Some(address) = server.address {
        config.hostaddr(address);
    }
    if let Some(password) = parameters.get("password") {
        config.password(password);
    } else if let Some(path) = parameters.file("passfile", ".pgpass") {
        let host = if server.host == default_host() { "localhost" } else { &server.host };
        match password::look_up(&path, [host, &server.port.to_string(), database, &user]) {
            Ok(Some(password)) => _ = config.password(password),
            Ok(None) => {}
            Err(warning) => warnings.push(warning),
        }
    }
    if let Some(options) = parameters.get("options") {
        config.options(options);
    }
    let application = parameters.get("application_name").or(parameters.get("fallback_application_name"));
    config.application_name(application.unwrap_or("certes"));
    config.channel_binding(match parameters.get("channel_binding") {
        Some("disable") => ChannelBinding::Disable,
        Some("require") => ChannelBinding::Require,
        _ => ChannelBinding::Prefer,
    });
    if parameters.get("sslnegotiation") == Some("direct") && !server.is_socket() {
        config.ssl_negotiation(SslNegotiation::Direct);
    }
    config.keepalives(parameters.number::<i64>("keepalives")? != Some(0));
    let positive = |keyword| parameters.number::<u32>(keyword).map(|number| number.filter(|&number| number > 0));
    if let Some(seconds) = positive("keepalives_idle")? {
        config.keepalives_idle(Duration::from_secs(seconds.into()));
    }
    if let Some(seconds) = positive("keepalives_interval")? {
        config.keepalives_interval(Duration::from_secs(seconds.into()));
    }
    if let Some(count) = positive("keepalives_count")? {
        config.keepalives_retries(count);
    }
    if let Some(milliseconds) = positive("tcp_user_timeout")? {
        config.tcp_user_timeout(Duration::from_millis(milliseconds.into()));
    }
    Ok(config)
}

/// Why a connection for which TLS was preferred has none.
enum PlainText {
    NotOffered,
    /// The attempt with TLS failed for this reason.
    Fallback(String),
}

impl PlainText {
    fn warning(self, name: &str) -> Diagnostic {
        let why = match self {
            PlainText::NotOffered => "the server offers no TLS".to_owned(),
            PlainText::Fallback(cause) => format!("TLS failed: {cause}"),
        };
        Diagnostic::warning(format!("the connection to `{name}` is in plain text, since {why}"))
            .note("`sslmode=require` refuses that, and `sslmode=disable` asks for it")
    }
}

/// Connects on a thread, because the driver's time limit ends once the socket is open.
fn attempt(config: Config, tls: Tls, limit: Duration) -> Result<(Client, Option<PlainText>), ConnectFailure> {
    let (sender, receiver) = crossbeam::channel::bounded(1);
    std::thread::spawn(move || sender.send(negotiate(config, &tls)).is_ok());
    receiver
        .recv_timeout(limit)
        .map_err(|_| ConnectFailure { cause: "it does not answer".to_owned(), is_final: false })?
}

fn negotiate(mut config: Config, tls: &Tls) -> Result<(Client, Option<PlainText>), ConnectFailure> {
    let is_optional = tls.mode == SslMode::Prefer;
    let error = match config.ssl_mode(tls.mode).connect(tls.connector()) {
        Ok(client) => return Ok((client, (is_optional && !tls.was_offered()).then_some(PlainText::NotOffered))),
        Err(error) => error,
    };
    let mut why = cause(&error);
    let is_refused = tls.was_offered() && error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION);
    if is_optional && (is_refused || is_failed_handshake(&error)) {
        match config.ssl_mode(SslMode::Disable).connect(tls.connector()) {
            Ok(client) => return Ok((client, Some(PlainText::Fallback(why)))),
            Err(second) => why += &format!("; then, in plain text: {}", cause(&second)),
        }
    }
    Err(ConnectFailure { cause: why, is_final: error.code().is_some_and(|code| *code != SqlState::CANNOT_CONNECT_NOW) })
}

fn is_failed_handshake(error: &postgres::Error) -> bool {
    let inner = error.source().and_then(|source| source.downcast_ref::<std::io::Error>()?.get_ref());
    inner.is_some_and(|inner| inner.is::<rustls::Error>())
}

/// Keeps the connection if its server is what `target_session_attrs` asks for.
fn with_role(mut client: Client, role: &str) -> Result<Client, ConnectFailure> {
    let test = match role {
        "read-write" => "current_setting('transaction_read_only') = 'off'",
        "read-only" => "current_setting('transaction_read_only') = 'on'",
        "primary" => "NOT pg_catalog.pg_is_in_recovery()",
        "standby" => "pg_catalog.pg_is_in_recovery()",
        _ => return Ok(client),
    };
    match client.query_one(&format!("SELECT {test}"), &[]).and_then(|row| row.try_get(0)) {
        Ok(true) => Ok(client),
        Ok(false) => Err(ConnectFailure { cause: format!("the server is not {role}"), is_final: false }),
        Err(error) => Err(ConnectFailure { cause: cause(&error), is_final: false }),
    }
}
