//! A replication connection, which the driver does not offer.
//!
//! See the PostgreSQL manual, "Streaming Replication Protocol". The slot is temporary, so the server drops it when the
//! connection ends, however that comes about.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::{Buf, BufMut, Bytes, BytesMut};
use postgres::config::{ChannelBinding, Host, SslNegotiation};
use postgres_protocol::authentication::{md5_hash, sasl};
use postgres_protocol::message::frontend;

use super::connect::Route;

/// A read gives up after this long, so that its thread can look at other things.
const READ_TIMEOUT: Duration = Duration::from_millis(250);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

trait Socket: Read + Write + Send {}
impl<S: Read + Write + Send> Socket for S {}

pub struct Replication {
    socket: Box<dyn Socket>,
    received: BytesMut,
    /// The end of the log that has been received, and so may be freed.
    position: u64,
}

fn open(Route { config, tls }: &Route) -> io::Result<Box<dyn Socket>> {
    let port = config.get_ports().first().copied().unwrap_or(5432);
    let host = match config.get_hosts().first() {
        Some(Host::Tcp(host)) => host,
        #[cfg(unix)]
        Some(Host::Unix(folder)) => {
            let socket = std::os::unix::net::UnixStream::connect(folder.join(format!(".s.PGSQL.{port}")))?;
            return socket.set_read_timeout(Some(READ_TIMEOUT)).map(|()| Box::new(socket) as _);
        }
        None => return Err(io::Error::other("there is no host")),
    };
    let addresses = match config.get_hostaddrs().first() {
        Some(&address) => vec![(address, port).into()],
        None => (host.as_str(), port).to_socket_addrs()?.collect(),
    };
    let absent = Err(io::Error::other("the host has no address"));
    let mut socket = addresses
        .iter()
        .fold(absent, |socket, to| socket.or_else(|_| TcpStream::connect_timeout(to, CONNECT_TIMEOUT)))?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(CONNECT_TIMEOUT))?;
    let Some(tls) = tls else { return socket.set_read_timeout(Some(READ_TIMEOUT)).map(|()| Box::new(socket) as _) };
    if config.get_ssl_negotiation() != SslNegotiation::Direct {
        let (mut request, mut reply) = (BytesMut::new(), [0]);
        frontend::ssl_request(&mut request);
        socket.write_all(&request).and_then(|()| socket.read_exact(&mut reply))?;
        if reply != *b"S" {
            return Err(io::Error::other("the server no longer offers TLS"));
        }
    }
    let name = host.clone().try_into().map_err(io::Error::other)?;
    let mut connection = rustls::ClientConnection::new(Arc::clone(tls), name).map_err(io::Error::other)?;
    connection.complete_io(&mut socket)?;
    socket.set_read_timeout(Some(READ_TIMEOUT))?;
    Ok(Box::new(rustls::StreamOwned::new(connection, socket)))
}

fn cut_short() -> io::Error {
    io::Error::other("the server's message is cut short")
}

impl Replication {
    pub fn connect(route: &Route) -> io::Result<Replication> {
        let config = &route.config;
        if config.get_channel_binding() == ChannelBinding::Require {
            return Err(io::Error::other("`channel_binding=require` is not supported here; use `sslmode=verify-full`"));
        }
        let mut own = Replication { socket: open(route)?, received: BytesMut::new(), position: 0 };
        let user = config.get_user().unwrap_or_default();
        let optional = [
            ("database", config.get_dbname()),
            ("options", config.get_options()),
            ("application_name", config.get_application_name()),
        ];
        // Values are then printed as they are for a snapshot.
        let fixed = [
            ("user", user),
            ("replication", "database"),
            ("client_encoding", "UTF8"),
            ("DateStyle", "ISO"),
            ("extra_float_digits", "1"),
        ];
        let parameters = optional.into_iter().filter_map(|(name, value)| Some((name, value?))).chain(fixed);
        own.send(|out| frontend::startup_message(parameters, out))?;
        let password = config.get_password().unwrap_or_default();
        let mut scram = sasl::ScramSha256::new(password, sasl::ChannelBinding::unsupported());
        let (deadline, mut is_unverified) = (Instant::now() + CONNECT_TIMEOUT, false);
        loop {
            let (tag, mut body) = own.wait(&|| Instant::now() > deadline)?;
            match (tag, body.try_get_i32()) {
                (b'Z', _) if is_unverified => {
                    return Err(io::Error::other("the server has not proved that it knows the password"));
                }
                (b'Z', _) => return Ok(own),
                (b'R', Ok(3)) => own.send(|out| frontend::password_message(password, out))?,
                (b'R', Ok(5)) => {
                    let hash = md5_hash(user.as_bytes(), password, *body.first_chunk().ok_or_else(cut_short)?);
                    own.send(|out| frontend::password_message(hash.as_bytes(), out))?;
                }
                (b'R', Ok(10)) => {
                    is_unverified = true;
                    own.send(|out| frontend::sasl_initial_response(sasl::SCRAM_SHA_256, scram.message(), out))?;
                }
                (b'R', Ok(11)) => {
                    scram.update(&body).and_then(|()| own.send(|out| frontend::sasl_response(scram.message(), out)))?
                }
                (b'R', Ok(12)) => is_unverified = scram.finish(&body).is_err(),
                (b'R', Ok(1..)) => {
                    return Err(io::Error::other("the server asks for a way of authentication that is not supported"));
                }
                _ => {}
            }
        }
    }

    fn send(&mut self, write: impl FnOnce(&mut BytesMut) -> io::Result<()>) -> io::Result<()> {
        let mut message = BytesMut::new();
        write(&mut message).and_then(|()| self.socket.write_all(&message)).and_then(|()| self.socket.flush())
    }

    /// Returns the tag and the body of the next message, unless none comes for a moment. The server's error is an
    /// error.
    fn receive(&mut self) -> io::Result<Option<(u8, Bytes)>> {
        loop {
            let length = self
                .received
                .get(1..)
                .and_then(|rest| rest.first_chunk())
                .map(|bytes| u32::from_be_bytes(*bytes) as usize);
            if let Some(length) = length.filter(|&length| self.received.len() > length) {
                let mut message = self.received.split_to(1 + length.max(4)).freeze();
                let (tag, body) = (message[0], message.split_off(5));
                if tag != b'E' {
                    return Ok(Some((tag, body)));
                }
                let text = body.split(|&byte| byte == 0).find_map(|field| field.strip_prefix(b"M"));
                return Err(io::Error::other(String::from_utf8_lossy(text.unwrap_or_default())));
            }
            let mut block = [0; 1 << 14];
            match self.socket.read(&mut block) {
                Ok(0) => return Err(io::Error::other("the server has closed the connection")),
                Ok(length) => self.received.extend_from_slice(&block[..length]),
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) =>
                {
                    return Ok(None);
                }
                Err(error) => return Err(error),
            }
        }
    }

    fn wait(&mut self, gives_up: &dyn Fn() -> bool) -> io::Result<(u8, Bytes)> {
        while !gives_up() {
            if let Some(message) = self.receive()? {
                return Ok(message);
            }
        }
        Err(io::Error::other("the server does not answer"))
    }

    /// Creates a slot, and returns the name of the snapshot that its changes start from. That name holds until the next
    /// command. The server first waits for the transactions that are open.
    pub fn create_slot(&mut self, slot: &str, gives_up: &dyn Fn() -> bool) -> io::Result<String> {
        self.send(|out| {
            frontend::query(
                &format!("CREATE_REPLICATION_SLOT {slot} TEMPORARY LOGICAL test_decoding EXPORT_SNAPSHOT"),
                out,
            )
        })?;
        let mut cells = Vec::new();
        loop {
            match self.wait(gives_up)? {
                (b'D', mut body) => {
                    for _ in 0..body.try_get_i16()? {
                        let length = usize::try_from(body.try_get_i32()?).unwrap_or(0).min(body.len());
                        cells.push(String::from_utf8_lossy(&body.split_to(length)).into_owned());
                    }
                }
                (b'Z', _) => return cells.into_iter().nth(2).ok_or_else(cut_short),
                _ => {}
            }
        }
    }

    pub fn start(&mut self, slot: &str) -> io::Result<()> {
        self.send(|out| frontend::query(&format!("START_REPLICATION SLOT {slot} LOGICAL 0/0"), out))
    }

    /// Tells the server how far the log has been read. It answers if `wants_reply`.
    pub fn acknowledge(&mut self, wants_reply: bool) -> io::Result<()> {
        let mut status = vec![b'r'];
        [self.position, self.position, self.position, 0].into_iter().for_each(|field| status.put_u64(field));
        status.push(wants_reply.into());
        self.send(|out| frontend::CopyData::new(&status[..]).map(|message| message.write(out)))
    }

    /// Returns the next line of the log, which is empty for any other sign of life. Returns `None` if nothing comes for
    /// a moment.
    pub fn line(&mut self) -> io::Result<Option<Bytes>> {
        let Some((tag, mut body)) = self.receive()? else { return Ok(None) };
        match (tag, body.try_get_u8()) {
            (b'd', Ok(b'w')) if body.len() >= 24 => {
                self.position = self.position.max(body.clone().get_u64());
                return Ok(Some(body.split_off(24)));
            }
            (b'd', Ok(b'k')) => {
                self.position = self.position.max(body.try_get_u64()?);
                self.acknowledge(false)?;
            }
            (b'c' | b'C', _) => return Err(io::Error::other("the server has ended the stream")),
            _ => {}
        }
        Ok(Some(Bytes::new()))
    }
}
