//! `--output` for `query` and `propagate`: the rows go to CSV files, which each process of a cluster may write for
//! itself.

use std::mem::ManuallyDrop;
use std::path::Path;

use certes::{Cluster, Loader, Status};
use certes_base::Diagnostic;
use certes_server::json::{Outcome, Reply};

use super::args::CommonArgs;
use super::cluster::{ClusterArgs, Holding};
use super::commands::query::write_csv;
use super::exit::{Exit, Failure};
use super::load::load;
use super::output::Output;
use super::{file, terminal};

/// What is to be written, and where.
pub struct Export<'a> {
    /// The query whose rows go to the file at `path`. Without one, `path` is a folder with a file for each symbol.
    pub query: Option<&'a str>,
    pub path: &'a Path,
    pub keeps_formulas: bool,
}

impl Export<'_> {
    pub fn run(
        &self,
        loader: Loader,
        common: &CommonArgs,
        processes: &ClusterArgs,
        out: &mut Output,
    ) -> Result<Exit, Failure> {
        let part = processes.part(self.path);
        let path = part.as_deref().unwrap_or(self.path);
        file::check_is_no_input(path, &loader)?;
        let cluster = processes.join()?;
        let gathers = common.holding(!loader.request.literals.is_empty()) == Holding::Gathered;
        let loader = cluster.iter().fold(loader, |loader, cluster| cluster.divide(loader, gathers));
        let peers = loader.request.division.as_ref().map(|division| division.peers.clone()).filter(|_| part.is_some());
        let (base, loading) = load(loader)?;
        let is_first = processes.process().is_none_or(|process| process == 0);
        if !is_first && peers.is_none() {
            return Ok(cluster.map_or(Ok(()), Cluster::finish).map(|()| Exit::Ok)?);
        }
        let options = cluster.iter().fold(common.options(loading), |options, cluster| cluster.options(options));
        // The process is about to end, which frees a large answer much faster.
        let parts = ManuallyDrop::new(base.parts(self.query, &options, peers.as_deref())?);
        if self.query.is_none() && parts.status == Status::Ok {
            let unwritable = |error| Diagnostic::error(format!("cannot write `{}`: {error}", path.display()));
            std::fs::create_dir_all(path).map_err(unwritable)?;
        }
        for (name, answer) in &parts.answers {
            let name = name.replace(['/', '\\', ':'], "_");
            let path = if self.query.is_some() { path.to_owned() } else { path.join(format!("{name}.csv")) };
            file::replace(&path, |out| write_csv(answer, false, self.keeps_formulas, out))?;
        }
        // The run has succeeded only once every part is written.
        peers.iter().try_for_each(|peers| peers.barrier())?;
        cluster.map_or(Ok(()), Cluster::finish)?;
        if !is_first {
            return Ok(Exit::Ok);
        }
        let write_text = |_: &mut Output| {
            match &parts.status {
                Status::Ok => {}
                Status::Inconsistent(cause) => terminal::print(format_args!("inconsistent: {cause}")),
                _ => terminal::print("unknown: propagation has not ended, so nothing is written"),
            }
            Ok(())
        };
        common.report().doubted(base.doubted()).write(
            out,
            write_text,
            || Reply::new(Outcome::of(&parts.status)),
            || parts.statistics.clone(),
        )?;
        Ok(Exit::of(&parts.status))
    }
}
