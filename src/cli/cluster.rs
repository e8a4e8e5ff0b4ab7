//! `--hosts` and `--process`: runs a command as one process of a cluster.

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use certes::{Cluster, KnowledgeBase, Loader, Options};
use certes_data::read_text;

use super::exit::{Exit, Failure};
use super::load::load;

#[derive(Args)]
#[command(next_help_heading = "Several machines")]
pub struct ClusterArgs {
    /// Share the work among processes: a file with a `host:port` for each, on a trusted network
    #[arg(long, value_name = "FILE", requires = "process", conflicts_with = "tolerate")]
    hosts: Option<PathBuf>,
    /// Which line of that file this process is, from 0; process 0 gives the answer
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,
}

/// Which rows of the tables each process reads and keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holding {
    /// Each reads its share, and keeps it.
    Shares,
    /// Each reads its share, and hands it to process 0.
    Gathered,
    /// Each reads all, and only process 0 keeps them.
    Copies,
}

/// What the process that gives the answer has once the input is loaded.
pub struct Loaded {
    pub base: ManuallyDrop<KnowledgeBase>,
    pub loading: Duration,
    pub options: Options,
    pub cluster: Option<Cluster>,
}

impl ClusterArgs {
    /// Loads, and then either runs `answer` or serves the process that does. `options` is told how long loading took.
    pub fn run(
        &self,
        loader: Loader,
        holding: Holding,
        options: impl FnOnce(Duration) -> Options,
        answer: impl FnOnce(&Loaded) -> Result<Exit, Failure>,
    ) -> Result<Exit, Failure> {
        // The processes join first, so that one that fails to load is missed at once.
        let cluster = self.join()?;
        let holding =
            if holding == Holding::Shares && !loader.request.literals.is_empty() { Holding::Gathered } else { holding };
        let loader = match cluster.as_ref().filter(|_| holding != Holding::Copies) {
            Some(cluster) => cluster.divide(loader, holding == Holding::Gathered),
            None => loader,
        };
        let (base, loading) = load(loader)?;
        let (options, cluster) = match cluster {
            Some(cluster) if self.process != Some(0) => {
                return Ok(cluster.serve(ManuallyDrop::into_inner(base)).map(|()| Exit::Ok)?);
            }
            Some(cluster) => (cluster.lead(&base, options(loading))?, Some(cluster)),
            None => (options(loading), None),
        };
        answer(&Loaded { base, loading, options, cluster })
    }

    pub fn process(&self) -> Option<usize> {
        self.process
    }

    /// Returns the path of this process's part of an output, if that is to have parts.
    pub fn part(&self, output: &Path) -> Option<PathBuf> {
        let pattern = output.to_str().filter(|path| path.contains("{}"))?;
        Some(pattern.replace("{}", &self.process?.to_string()).into())
    }

    pub fn join(&self) -> Result<Option<Cluster>, Failure> {
        let Some((path, process)) = self.hosts.as_ref().zip(self.process) else { return Ok(None) };
        return_memory_at_once();
        let text = read_text(path, None, &mut Vec::new())?;
        let lines = text.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
        let addresses = Vec::from_iter(lines.filter(|line| !line.is_empty()).map(str::to_owned));
        Ok(Some(Cluster::join(&addresses, process)?))
    }
}

/// Makes the allocator return freed memory to the system at once.
///
/// The allocator keeps freed memory for a second, and takes huge pages, which is faster. A cluster is there for want of
/// memory, so its processes do neither. Only the environment can say so, hence the process starts over, or goes on if
/// it cannot.
fn return_memory_at_once() {
    const DELAY: &str = "MIMALLOC_PURGE_DELAY";
    #[cfg(unix)]
    if let (None, Ok(program)) = (std::env::var_os(DELAY), std::env::current_exe()) {
        use std::os::unix::process::CommandExt;
        // Python finds its virtual environment by the name that it was started under.
        let mut args = std::env::args_os();
        _ = std::process::Command::new(program)
            .arg0(args.next().unwrap_or_default())
            .args(args)
            .envs([(DELAY, "0"), ("MIMALLOC_ALLOW_THP", "0")])
            .exec();
    }
}
