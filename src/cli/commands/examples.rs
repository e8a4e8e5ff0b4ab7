//! The examples that `--help` ends with.

const EXAMPLES: [(&str, &str); 18] = [
    ("check", "courses.idp --data tables"),
    ("rules", "courses.idp --stage plan"),
    ("propagate", "courses.idp --assert 'Selected(logic)'"),
    ("session", "courses.idp --store choices.db"),
    ("query", "depot.idp --data tables --query '{t[Trip]: Load(t) > 500}'"),
    ("sql", "'select shop, sum(sold) from sales group by shop' --data tables --check 'sales: sold between 0 and 99'"),
    ("describe", "--data tables"),
    ("violations", "--data flights.csv --depends 'flights: origin, dest -> distance'"),
    ("fill", "--data flights.csv --depends 'flights: origin, dest -> distance' --table flights --output filled.csv"),
    ("expand", "courses.idp --minimize '#{c: Selected(c)}'"),
    ("explain", "courses.idp --literal '~Selected(art)'"),
    ("serve", "courses.idp --port 8080"),
    ("ground", "queens.idp --format dimacs"),
    ("witness", "bomb.idp --exists Do --goal Goal --horizon Time"),
    ("plan", "domain.pddl problem.pddl"),
    ("entails", "laws.idp --theory Axioms --goal Claim"),
    ("run", "colouring.idp -e 'printmodels(modelexpand(T, S))'"),
    ("completions", "bash"),
];

pub fn add(command: clap::Command) -> clap::Command {
    command.mut_subcommands(|subcommand| match EXAMPLES.iter().find(|(name, _)| *name == subcommand.get_name()) {
        Some((name, arguments)) => subcommand.after_help(format!("Example:\n  certes {name} {arguments}")),
        None => subcommand,
    })
}
