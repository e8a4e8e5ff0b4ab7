//! The options that state an ∃∀ claim, for `witness` and `rules`.

use clap::Args;

use certes::{Claim, Loader};

use super::choices::MethodName;
use super::common::CommonArgs;

#[derive(Args)]
pub struct ClaimArgs {
    /// The symbols to choose; all other open symbols may be anything
    #[arg(long, value_name = "P,Q", requires = "goal")]
    exists: Vec<String>,
    /// A theory to assume; repeatable [default: all but the goal]
    #[arg(long, value_name = "THEORY", requires = "goal")]
    assume: Vec<String>,
    /// A theory to show; repeatable
    #[arg(long, value_name = "THEORY")]
    goal: Vec<String>,
    /// How to approximate
    #[arg(long, value_enum, default_value = "well-founded", requires = "goal")]
    method: MethodName,
}

impl ClaimArgs {
    pub fn loader(&self, common: &CommonArgs) -> Result<Loader, certes_base::Diagnostic> {
        Ok(self.goal.iter().fold(self.assume.iter().fold(common.loader()?, Loader::theory), Loader::goal))
    }

    pub fn has_goal(&self) -> bool {
        !self.goal.is_empty()
    }

    pub fn has_choice(&self) -> bool {
        !self.exists.is_empty()
    }

    /// Builds the claim. In `--exists`, a comma within brackets is part of a name, as in `P[A,B]`.
    pub fn claim(&self) -> Claim {
        let mut depth = 0;
        let mut is_separator = |c: char| {
            depth += i32::from(c == '[') - i32::from(c == ']');
            c == ',' && depth == 0
        };
        let mut claim = Claim::default().method(self.method.into());
        for list in &self.exists {
            claim = list.split(&mut is_separator).map(str::trim).fold(claim, Claim::exists);
        }
        claim
    }
}
