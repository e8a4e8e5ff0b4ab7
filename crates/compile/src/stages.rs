//! The results of the passes between a theory and its rules, as text. `quote` gives the sentence at a span.

use certes_base::{Diagnostic, Span, Stop, Tuning};
use certes_lang::logic::Problem;
use certes_rules::cond::CondPrinter;
use certes_rules::{Program, under_headings};

use crate::bounds::find_all_bounds;
use crate::classify::{Classified, classify};
use crate::context::Context;
use crate::enf::{EnfPrinter, Listed};
use crate::inf::{Reading, Unfolder};
use crate::lower::Lowering;
use crate::mode::Mode;
use crate::normalise::{Normalised, normalise};
use crate::predicates::{Fact, Predicates};
use crate::tabulate::tabulate;

/// Prints each sentence, and one equivalence for each of its subformulas.
pub fn enf_text(problem: &Problem, quote: &dyn Fn(Span) -> String) -> Result<String, Diagnostic> {
    print_normalised(problem, |_, Normalised { predicates, theory }, _, lower| {
        let printer = EnfPrinter { enf: &theory.enf, predicates: &predicates, program: &lower.program };
        let lines = theory.listing().into_iter().map(|(span, entry)| match entry {
            Listed::Root(lit) => (span, printer.root(lit)),
            Listed::Node(lit) => (span, printer.equivalence(lit)),
        });
        under_headings(lines.collect::<Vec<_>>(), quote)
    })
}

/// Prints each sentence, and the implications of each of its equivalences.
pub fn inf_text(problem: &Problem, quote: &dyn Fn(Span) -> String) -> Result<String, Diagnostic> {
    print_normalised(problem, |context, Normalised { predicates, mut theory }, _, lower| {
        let listing = theory.listing();
        let mut unfolder = Unfolder::new(context, &predicates, &mut theory.enf, lower, Reading::Shallow);
        let mut lines = Vec::new();
        for (span, entry) in listing {
            match entry {
                Listed::Root(lit) => lines.push((span, unfolder.printer().root(lit))),
                Listed::Node(lit) => lines.extend(unfolder.implications_text(lit).into_iter().map(|line| (span, line))),
            }
        }
        under_headings(lines, quote)
    })
}

/// Prints where each open symbol is certainly true and certainly false, in terms of the input alone.
pub fn bounds_text(problem: &Problem) -> Result<String, Diagnostic> {
    print_normalised(problem, |context, Normalised { predicates, mut theory }, facts, lower| {
        let predicates = find_all_bounds(context, predicates, &mut theory, facts, lower);
        print_bounds(context, &predicates, &lower.program)
    })
}

/// Prints the bounds that the symbols have after any pass.
pub(crate) fn print_bounds(context: &Context<'_>, predicates: &Predicates, program: &Program) -> String {
    let &Tuning { largest_bound, bound_rounds, .. } = context.tuning;
    let mut text = format!("// Each bound is cut off at {largest_bound} literals, or after {bound_rounds} rounds.\n");
    for id in context.problem.vocabulary.in_use.iter().map(|symbol| predicates.of(*symbol)) {
        let predicate = &predicates[id];
        if predicate.ranged().is_some() {
            text +=
                &format!("\n// {} keeps a least and a greatest value, which only the data gives.\n", predicate.name);
        }
        for (side, bound) in
            predicate.open().into_iter().flat_map(|open| [("ct", &open.bounds[1]), ("cf", &open.bounds[0])])
        {
            let printer = CondPrinter::new(program, predicate.params.iter().copied().chain(bound.all_vars()));
            let head = printer.rules.applied(&format!("{}<{side}>", predicate.name), &predicate.row());
            let options: Vec<String> = bound.clone().into_parts(false).iter().map(|part| printer.part(part)).collect();
            let options = if options.is_empty() { "false".to_owned() } else { options.join("\n  | ") };
            text += &format!("\n{head} <=\n    {options}.\n");
        }
    }
    text
}

/// Runs the passes up to ENF, and hands their result to `print`.
fn print_normalised(
    problem: &Problem,
    print: impl FnOnce(&Context<'_>, Normalised, Vec<Fact>, &mut Lowering) -> String,
) -> Result<String, Diagnostic> {
    let tabulated = tabulate(problem, &[], Mode::Display);
    let context = &Context::new(&tabulated, Mode::Display, true);
    let lower = &mut Lowering::new(context, Stop::default());
    let Classified { predicates, definitions, facts, enf, .. } = classify(context, lower)?;
    let normalised = normalise(context, predicates, &definitions, enf, lower)?;
    Ok(print(context, normalised, facts, lower))
}
