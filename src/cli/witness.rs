//! `certes witness`.

use std::io::{self, Write};
use std::time::Duration;

use certes::{Claim, Finding, Truth};

use super::arguments::Witness;
use super::json::{self, Object};
use super::propagate::write_counts;
use super::shared::Shared;
use super::{Exit, Failure, interruptible, load, report};

pub fn run(arguments: &Witness, out: &mut impl Write) -> Result<Exit, Failure> {
    let shared = &arguments.shared;
    let (base, loading) = load(arguments.claim.loader(shared))?;
    let claim = arguments.horizon.iter().fold(arguments.claim.claim(), Claim::horizon);
    let claim = if arguments.optimal { claim.shortest() } else { claim };
    let claim = if arguments.consistent { claim.consistent() } else { claim };
    let finding = base.witness(&claim, &interruptible(shared.options(loading)))?;
    write(&finding, arguments.claim.has_choice(), shared, loading, out)
}

pub fn write(
    finding: &Finding,
    has_choice: bool,
    shared: &Shared,
    loading: Duration,
    out: &mut impl Write,
) -> Result<Exit, Failure> {
    let (status, exit) = match (finding.holds(), has_choice) {
        (Some(true), true) => ("found", Exit::Ok),
        (Some(true), false) => ("entailed", Exit::Ok),
        (Some(false), true) => ("none", Exit::Inconsistent),
        (Some(false), false) => ("refuted", Exit::Inconsistent),
        (None, _) => ("unknown", Exit::Unknown),
    };
    let mut statistics = finding.statistics().clone();
    statistics.phases.insert(0, ("load", loading));
    if shared.json {
        let mut symbols =
            finding.witness().or(finding.countermodel()).into_iter().flat_map(|own| own.structure().symbols());
        if let Some(symbol) = symbols.find(|symbol| !shared.counts && symbol.rest() == Truth::True) {
            let advice = "ask for `--counts`, or leave out `--json` to see its false rows";
            return Err(Failure::Input(format!(
                "error: the true rows of `{}` are too many to list\n = {advice}",
                symbol.name()
            )));
        }
        json::line(out, |reply| {
            reply.string("status", status)?;
            write_json(finding, shared.counts, reply)?;
            if shared.stats { reply.statistics(&statistics) } else { Ok(()) }
        })?;
    } else {
        write_text(finding, status, shared.counts, out)?;
        if shared.stats {
            report(&statistics);
        }
    }
    Ok(exit)
}

fn write_json(finding: &Finding, counts: bool, reply: &mut Object<'_, impl Write>) -> io::Result<()> {
    finding.doubt().into_iter().try_for_each(|doubt| reply.string("message", doubt))?;
    for (name, model) in [("witness", finding.witness()), ("countermodel", finding.countermodel())] {
        model.into_iter().try_for_each(|model| json::model(reply.key(name)?, model, counts))?;
    }
    if finding.witness().is_some() || finding.holds() == Some(true) {
        write!(reply.key("vacuous")?, "{}", finding.is_vacuous())?;
    }
    finding.horizon().into_iter().try_for_each(|horizon| json::element(reply.key("horizon")?, horizon))
}

/// All but the structure is a comment, so that the output loads again.
fn write_text(finding: &Finding, status: &str, counts: bool, out: &mut impl Write) -> io::Result<()> {
    match finding.witness().or(finding.countermodel()) {
        Some(model) if counts => write_counts(model.structure(), out).and_then(|()| writeln!(out))?,
        Some(model) => writeln!(out, "{model}\n")?,
        None => {}
    }
    let meaning = match (finding.doubt(), finding.holds(), finding.witness().is_some()) {
        (Some(doubt), ..) => doubt,
        (_, _, true) if finding.is_vacuous() => "but vacuous, since this choice contradicts the assumptions",
        (_, _, true) => "with this choice, every model of the assumptions satisfies the goal",
        _ if finding.is_vacuous() => "but vacuous, since the assumptions have no model",
        (_, Some(true), _) => "every model of the assumptions satisfies the goal",
        _ if finding.countermodel().is_some() => "this model of the assumptions does not satisfy the goal",
        _ => "no choice works in every model of the assumptions",
    };
    let horizon = finding.horizon().map(|horizon| format!(" at horizon {horizon}")).unwrap_or_default();
    writeln!(out, "// {status}{horizon}: {meaning}")
}
