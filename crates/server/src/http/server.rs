//! Binds the port, and accepts connections.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use axum::Router;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;

use certes_api::{Error, Feed};
use certes_base::Diagnostic;

use super::configurations::{Backend, Configurations};
use super::guard::{Guard, random_secret};
use super::outline::outline;
use super::routes::{self, Routes};
use crate::questions::STACK_SIZE;

pub struct ServerOptions {
    /// Where to listen. Port 0 takes a free port.
    pub address: SocketAddr,
    /// What visitors must show. Without it, a server that is not on loopback draws a random token.
    pub token: Option<String>,
    /// The host names under which visitors reach the server, besides `localhost`.
    pub host_names: Vec<String>,
    /// How many configurations have a live session at once.
    pub most_open: usize,
    /// The heading of the page.
    pub title: String,
}

/// A server that has its port, and does not answer yet.
pub struct Server {
    listener: TcpListener,
    requested_address: SocketAddr,
    link: String,
    routes: Arc<Routes>,
}

impl Server {
    pub fn bind(backend: Backend, options: ServerOptions) -> Result<Server, Error> {
        let ServerOptions { address, token, host_names, most_open, title } = options;
        let listener = TcpListener::bind(address).map_err(|error| cannot_listen(address, &error))?;
        let bound_address = listener.local_addr().map_err(|error| cannot_listen(address, &error))?;
        let draws_token = token.is_none() && !address.ip().is_loopback();
        let token = if draws_token { Some(random_secret()?) } else { token };
        let guard = Guard { address: bound_address, token, host_names };
        let link = guard.link(draws_token);
        let outline = outline(&backend.base, &title);
        let configurations =
            Configurations::new(backend, most_open).map_err(|rejection| Diagnostic::error(rejection.1))?;
        let routes = Routes::new(guard, outline, configurations);
        Ok(Server { listener, requested_address: address, link, routes: Arc::new(routes) })
    }

    /// Returns the URL of the page. It has a token that was drawn, but one that the caller chose is kept out of it, and
    /// so out of logs.
    pub fn link(&self) -> &str {
        &self.link
    }

    /// Keeps every configuration in line with the sources, on a thread of its own.
    pub fn follow(&self, feed: Feed) {
        let routes = self.routes.clone();
        std::thread::spawn(move || feed.for_each(|change| routes.configurations.catch_up(&change)));
    }

    /// Answers requests for ever. It returns only if it cannot start.
    pub fn run(self) -> Result<(), Error> {
        accept(self.listener, self.routes).map_err(|error| cannot_listen(self.requested_address, &error))
    }
}

fn accept(listener: TcpListener, routes: Arc<Routes>) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().thread_stack_size(STACK_SIZE).build()?;
    let router = Router::new().fallback(routes::handle).with_state(routes);
    runtime.block_on(async {
        let mut listener = tokio::net::TcpListener::from_std(listener)?;
        // `axum::serve` sets no time limit for a header, so half of one would hold its connection for ever.
        let mut http = hyper::server::conn::http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(routes::SLOWEST_REQUEST);
        loop {
            let (stream, _) = axum::serve::Listener::accept(&mut listener).await;
            tokio::spawn(http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router.clone())));
        }
    })
}

fn cannot_listen(address: SocketAddr, error: &io::Error) -> Error {
    Diagnostic::error(format!("cannot listen on {address}: {error}")).into()
}
