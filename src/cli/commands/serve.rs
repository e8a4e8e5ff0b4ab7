//! `certes serve`: the configurator's page, and a session for each visitor over HTTP.

use std::io::Write;
use std::mem::ManuallyDrop;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use clap::Args;
use itertools::Itertools;

use certes_server::http::{Backend, Server, ServerOptions, parse_token};
use certes_server::json::{Outcome, Reply};
use certes_server::{Journal, ReplyOptions};

use crate::cli::args::{CommonArgs, JournalArgs, TolerateArgs};
use crate::cli::exit::{Exit, Failure};
use crate::cli::load::load;
use crate::cli::output::Output;
use crate::cli::terminal;

/// The time limit of each request, unless `--timeout` says otherwise.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Args)]
pub struct ServeCommand {
    /// The port to listen on; 0 takes a free one
    #[arg(long, value_name = "N", default_value_t = 8080)]
    port: u16,
    /// The address to listen on; any but loopback needs a token
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into())]
    listen: IpAddr,
    /// What visitors must show [default: none on loopback, and else a random one]
    #[arg(long, env = "CERTES_TOKEN", hide_env_values = true, value_parser = parse_token)]
    token: Option<String>,
    /// A host name under which visitors reach the server; repeatable [default: localhost, and addresses]
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// How many configurations are open at once; the others are resumed when they are next used
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..))]
    configurations: u16,
    /// Keep following the sources, in every configuration
    #[arg(long, conflicts_with = "store")]
    follow: bool,
    #[command(flatten)]
    tolerate: TolerateArgs,
    #[command(flatten)]
    journal: JournalArgs,
    #[command(flatten)]
    pub common: CommonArgs,
}

pub fn run(args: &ServeCommand, out: &mut Output) -> Result<Exit, Failure> {
    let common = &args.common;
    // The main thread will be busy with the network, so it must not count as one of the pool.
    _ = rayon::ThreadPoolBuilder::new().num_threads(common.workers.unwrap_or(0).into()).build_global();
    let loader = args.tolerate.apply(common.loader()?);
    let (base, feed) = match args.follow.then(|| loader.follow()).transpose()? {
        Some((base, feed)) => {
            base.warnings().iter().for_each(terminal::print_warning);
            (base, Some(feed))
        }
        None => (ManuallyDrop::into_inner(load(loader)?.0), None),
    };
    let timeout = common.timeout.unwrap_or(DEFAULT_TIMEOUT);
    let options = common.options(Duration::ZERO).timeout(timeout);
    // A theory that cannot be compiled is reported here, and not to the first visitor.
    base.session(&options)?;
    let journal = args.journal.open(&base)?.map_or_else(Journal::in_memory, Ok)?;
    journal.record_tables()?;

    let backend = Backend {
        base,
        options,
        replies: ReplyOptions { timeout: Some(timeout), ..common.reply_options() },
        journal,
        warn: Box::new(terminal::warn),
        is_followed: args.follow,
    };
    let server_options = ServerOptions {
        address: SocketAddr::new(args.listen, args.port),
        token: args.token.clone(),
        host_names: args.allow_host.clone(),
        most_open: args.configurations.into(),
        title: common.files.iter().filter_map(|file| file.file_stem()).map(|stem| stem.to_string_lossy()).join(", "),
    };
    let server = Server::bind(backend, server_options)?;
    feed.into_iter().for_each(|feed| server.follow(feed));
    match common.json {
        true => Reply::new(Outcome::OK.with_field("url", server.link())).write(out)?,
        false => writeln!(out, "Serving on {}", server.link()).and_then(|()| out.flush())?,
    }
    server.run()?;
    Ok(Exit::Ok)
}
