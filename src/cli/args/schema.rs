//! The options that give tables their types and constraints.

use std::path::PathBuf;

use clap::Args;

use certes::Loader;
use certes_base::Diagnostic;
use certes_data::read_text;

#[derive(Args)]
#[command(next_help_heading = "Constraints on tables")]
pub struct SchemaArgs {
    /// CREATE TABLE statements that give files their types, keys and CHECK constraints; repeatable
    #[arg(long, value_name = "FILE")]
    schema: Vec<PathBuf>,
    /// A constraint on missing values, such as 'flights: dep_delay between -60 and 1500'; repeatable
    #[arg(long, value_name = "TABLE: CONDITION")]
    check: Vec<String>,
    /// A functional dependency, such as 'flights: origin, dest -> distance'; repeatable
    #[arg(long, value_name = "TABLE: A, B -> C")]
    depends: Vec<String>,
}

#[derive(Args)]
pub struct TolerateArgs {
    /// Answer although constraints are broken: the cells in doubt count as missing
    #[arg(long, help_heading = "Constraints on tables")]
    pub tolerate: bool,
}

impl TolerateArgs {
    /// Has the keys and checks of databases hold too.
    pub fn apply(&self, loader: Loader) -> Loader {
        if self.tolerate { loader.database_constraints().tolerate() } else { loader.database_constraints() }
    }
}

impl SchemaArgs {
    pub fn apply(&self, loader: Loader) -> Result<Loader, Diagnostic> {
        let loader = self.depends.iter().fold(loader, Loader::depends);
        self.schema.iter().try_fold(self.check.iter().fold(loader, Loader::constraint), |loader, path| {
            Ok(loader.schema(path.display().to_string(), read_text(path, None, &mut Vec::new())?))
        })
    }
}
