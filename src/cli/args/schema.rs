//! The options that give tables their types and constraints.

use std::path::PathBuf;

use clap::Args;

use certes::Loader;
use certes_base::Diagnostic;
use certes_data::read_text;

#[derive(Args)]
pub struct SchemaArgs {
    /// CREATE TABLE statements that give files their types and CHECK constraints; repeatable
    #[arg(long, value_name = "FILE")]
    schema: Vec<PathBuf>,
    /// A constraint on missing values, such as 'flights: dep_delay between -60 and 1500'; repeatable
    #[arg(long, value_name = "TABLE: CONDITION")]
    check: Vec<String>,
}

impl SchemaArgs {
    pub fn apply(&self, loader: Loader) -> Result<Loader, Diagnostic> {
        self.schema.iter().try_fold(self.check.iter().fold(loader, Loader::constraint), |loader, path| {
            Ok(loader.schema(path.display().to_string(), read_text(path, None, &mut Vec::new())?))
        })
    }
}
