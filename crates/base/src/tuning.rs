//! The thresholds at which the engine changes its algorithm, and the budgets after which it does.
//!
//! No value here may change which models a theory has, or make a derived row wrong. The product always uses
//! [`Tuning::DEFAULT`]. The random tests shrink the values, so that a theory on three elements takes the paths of one
//! on a million, and brute force can still judge it.
//!
//! A limit beyond which an input is refused is no threshold, and stays with the code that refuses. So does the layout
//! of a container, such as a sorted batch, whose own tests cross it.

/// Declares each threshold once: its type, its default, and the range that tests draw it from.
macro_rules! thresholds {
    ($($(#[$doc:meta])* $name:ident: $ty:ty = $default:expr, $shrunk:expr;)*) => {
        /// A problem carries these to every stage.
        #[derive(Clone, Debug, PartialEq)]
        pub struct Tuning {
            $($(#[$doc])* pub $name: $ty,)*
        }

        impl Tuning {
            pub const DEFAULT: &Tuning = &Tuning { $($name: $default,)* };

            /// Each threshold's name, with the range of its small values.
            pub const SHRUNK: &[(&str, std::ops::RangeInclusive<u32>)] = &[$((stringify!($name), $shrunk),)*];

            /// Returns the defaults with these thresholds changed.
            pub fn with(changes: &[(&str, u32)]) -> &'static Tuning {
                let mut tuning = Tuning::DEFAULT.clone();
                for &(name, value) in changes {
                    match name {
                        $(stringify!($name) => tuning.$name = num_traits::AsPrimitive::as_(value),)*
                        _ => panic!("there is no threshold `{name}`"),
                    }
                }
                Box::leak(Box::new(tuning))
            }
        }
    };
}

thresholds! {
    // The compiler: sentences as data.

    /// This many statements of one shape make a table.
    alike_statements: usize = 8, 2..=4;
    /// Up to this many shapes of ground sentences, each gets rules of its own.
    many_shapes: usize = 128, 0..=2;
    /// Propositions are packed if there are more of one kind than this, or if there are more sentences.
    many_propositions: usize = 64, 1..=3;
    /// From this many on, a theory of clauses over propositions is propagated once by the solver, and not by rules.
    many_clauses: usize = 500, 0..=2;
    /// Other symbols are packed if there are more small ones than this.
    many_small_symbols: usize = 256, 0..=3;
    /// A packed symbol has no bound of its own, so its false rows may be stored. This many cost what its rules would.
    packed_rows: u128 = 1 << 10, 1..=9;

    // The compiler: normal forms and rules.

    /// A function into more integers than this keeps bounds and holes in place of its graph.
    small_range: u128 = 1000, 2..=4;
    /// Each use of a large type that changes doubles a rule. With more uses than this, a change to it compiles again.
    revisions_per_rule: usize = 5, 0..=3;
    /// The most rows in the graph of a function into a large range, for rules to go through them.
    enumerable_graph: u128 = 1 << 20, 0..=64;
    /// A dependency compares the pairs of a complete table that has up to this many rows.
    paired_rows: usize = 1 << 10, 0..=4;
    /// A dependency stores up to this many pairs of a key and a value, or of a missing key and a key, that do not fit.
    stored_pairs: u128 = 1 << 18, 0..=64;
    /// It stores any number of them if one side has no more elements than this.
    short_side: u128 = 16, 0..=4;
    /// Variables with no more values together than this may have a row for each.
    tiny_rows: u128 = 1 << 10, 0..=8;
    /// A sort with more elements than this is too costly to enumerate between limits that propagation moves.
    large_sort: u128 = 1 << 20, 0..=4;
    /// A conjunction with more open parts than this becomes a tree, so that its rules do not grow quadratically.
    widest_conjunction: usize = 8, 2..=3;
    /// With more unknowns in a comparison than this, an order for each would make too many rules.
    comparison_orders: usize = 4, 1..=2;
    /// Case distinctions inside each other go through their values while there are no more combinations than this.
    case_combinations: u128 = 1 << 14, 0..=64;
    /// How often one leaf may ask whether two applications of a function have the same arguments. Each doubles it.
    aliases: usize = 3, 0..=1;
    /// A condition with more literals than this becomes a view, unless that would take many more rows than the data
    /// has.
    unfolded: usize = 8, 1..=3;
    /// With more than this it does so in any case, because unfolding is exponential in the depth of a formula.
    unfolded_at_most: usize = 96, 8..=16;
    /// Symbolic bounds can grow for ever, so one with more literals than this is left out.
    largest_bound: usize = 40, 1..=6;
    /// Symbolic bounds get this many rounds to build on each other.
    bound_rounds: usize = 8, 0..=2;
    /// Disjunctions are multiplied out as long as that gives no more rules than this.
    few_rules: usize = 4, 1..=2;
    /// Disjunctions may give this many rules where the only other way stores more rows than the data has.
    many_rules: usize = 64, 1..=8;
    /// Each product can double the disjoint pieces of a union, so no more than this are counted together.
    united_products: usize = 4, 0..=1;
    /// A body with a comparison between rows is taken apart into at most this many cases, each with its own aggregate.
    ordered_cases: usize = 24, 1..=4;
    /// Comparing each pair of a relation's rules stops paying beyond this many.
    compared_rules: usize = 200, 0..=2;
    /// A caller that can do without a statement gives it this many steps of the compiler, about a second's worth.
    brief_steps: u32 = 1 << 14, 1..=40;

    // The dataflow.

    /// Even the square of fewer rows than this is cheap, so the order of a join need not avoid it.
    small_relation: usize = 300, 0..=3;
    /// To go through this many elements in vain costs less than one more operator.
    short_walk: u128 = 16, 0..=2;
    /// A job is tried on one worker if it takes in no more rows than this.
    small_input: usize = 50_000, 0..=20;
    /// That trial is given up for all cores once it has made more rows than this.
    small_work: u64 = 500_000, 0..=200;
    /// Rows are passed on this many at a time, which stay in the cache.
    chunk: usize = 1 << 11, 1..=4;
    /// With fewer updates than this, a layer of a loop is done before another thread has woken up.
    shared_layer: usize = 1 << 10, 0..=4;
    /// Single updates in a loop wait outside the sorted batches while they are fewer than this.
    single_updates: usize = 8, 0..=2;
    /// The most changes of one key in a loop's index that are searched one by one.
    few_changes: usize = 32, 2..=3;
    /// A fold reads a key's history again for each change while it has no more timestamps than this.
    short_history: usize = 8, 0..=2;

    // Sessions.

    /// An update may always do this much work, in rows, before a new start takes its place.
    least_update_work: u64 = 100_000, 0..=400;
    /// Compiling a rule takes about as long as making this many rows.
    work_per_rule: u64 = 2000, 0..=1;
    /// A watch hears only of the keys that it has joined with while those are no more than this.
    watched_keys: usize = 64, 0..=2;
    /// A shared table is scanned this often by some columns before it gets an index on them.
    scans_before_index: usize = 2, 0..=1;
    /// A shared table keeps at least this many changed rows apart from its others.
    loose_rows: usize = 1 << 10, 0..=3;
    /// A table that a session changes is scanned this often before it is counted or indexed as a whole, which costs
    /// about as much as those scans.
    scans_before_count: usize = 64, 0..=3;
    /// Unused elements are freed only once there are this many.
    least_garbage: usize = 1 << 14, 1..=4;

    // Rewriting before a search.

    /// Beyond this many integers, a number that is computed with is better one unknown than many rows.
    rewritten_numbers: u128 = 64, 1..=3;
    /// A number that is only compared for equality becomes one unknown beyond this many integers.
    rewritten_labels: u128 = 1000, 1..=3;
    /// The numbers of one statement become unknowns if together they have more combinations than this.
    rewritten_combinations: u128 = 10_000, 1..=9;
    /// Among at least this many, "at most one" is better counted than said of each pair.
    fewest_counted: u128 = 6, 1..=3;
    /// Beyond this many members in all, the pairs are better than counts: they wait until two rows are true.
    counted_members: u128 = 10_000_000, 1..=9;
    /// No function is introduced that has more tuples of arguments.
    introduced_cells: u128 = 1 << 20, 1..=4;
    /// No variable is replaced by a term of more parts than this.
    substituted_parts: usize = 64, 1..=4;
    /// No statement grows by more copies of a block than this.
    block_copies: usize = 256, 0..=4;

    // Propagation before a search.

    /// The dataflow may make this many rows before it starts again with cheaper statements.
    bounds_budget: u64 = 2_000_000, 0..=600;
    /// It may make this many more for each row of the input.
    bounds_budget_per_row: u64 = 100, 0..=2;
    /// A statement is small if grounding it takes at most this many steps.
    small_statement: f64 = 1e6, 0..=20;
    /// Going through a type of more elements than this is a cost that the data does not explain.
    huge_type: u128 = 1_000_000, 1..=4;

    // The grounder.

    /// A function has a variable for each of up to this many integers, and otherwise one integer variable.
    few_values: u128 = 64, 1..=3;
    /// It has one for each of up to this many, if its values are only ever tested for equality.
    few_labels: u128 = 1000, 1..=3;
    /// The arguments of an undecided symbol are tried one by one if they can form up to this many tuples.
    few_tuples: u128 = 100_000, 1..=4;
    /// For a known symbol, and in an eager grounding, they may form this many.
    few_known_tuples: u128 = 2_000_000, 1..=4;
    /// Up to this many pairs of cases of an operation's operands are tried one by one.
    few_pairs: usize = 36, 0..=6;
    /// This many pairs are tried for a remainder by an unknown, whose other encoding propagates little.
    few_remainders: u128 = 1 << 14, 0..=9;
    /// Up to this many pairs, the cases of a quotient propagate better than a product does.
    few_quotients: u128 = 1 << 12, 0..=9;
    /// To compare those with an unknown takes a common denominator, which is small for this many divisors.
    few_divisors: u128 = 12, 0..=2;
    /// A conjunction in a clause is multiplied out if the clause has at most this many other literals.
    short_clause: usize = 3, 0..=1;
    /// A block is rearranged only if it costs more steps than this.
    cheap_block: f64 = 500.0, 0..=8;
    /// A block is rearranged only if that gains this factor.
    block_gain: f64 = 3.0, 1..=1;

    // Lazy grounding.

    /// A quantifier is worth delaying from this many instances in all.
    delayed_instances: f64 = 2e5, 0..=8;
    /// It must also have this many each time.
    delayed_width: f64 = 32.0, 1..=2;
    /// A sum is worth delaying from this many members. It then is a chain of integers and slower than one threshold.
    delayed_members: f64 = 5e6, 0..=8;
    /// An existential that is only demanded needs no watching, so it waits as soon as it has this many instances.
    long_disjunction: f64 = 1e4, 0..=4;
    /// The most instances that a checkpoint may have to go through.
    watchable: f64 = 1e7, 1..=8;
    /// The first batch of instances. Each further one is as large as all before it.
    first_batch: usize = 2, 1..=1;
    /// The most instances that are made along with one that a model has broken.
    siblings: u128 = 64, 1..=4;
    /// A checkpoint costs as much as grounding this many instances.
    checkpoint_cost: f64 = 2000.0, 0..=4;
    /// No quantifier with more instances than this is ever given up as not worth delaying.
    given_up_instances: f64 = 5e7, 0..=8;
    /// Where models are enumerated, a defined symbol with up to this many rows is ground. A larger one is computed for
    /// each.
    ground_defined_rows: u128 = 10_000, 0..=3;

    // The search.

    /// The solver first pauses after this many conflicts, and then each time that their number has doubled.
    first_pause: u64 = 1000, 0..=2;
    /// The dataflow gets the solver's units once there has been a conflict for every so many rows of the bounds.
    rows_per_conflict: usize = 4, 100..=1000;
    /// Symmetry breaking compares at most this many pairs of atoms for one swap.
    symmetry_chain: usize = 256, 1..=4;
    /// It compares a function into more integers than this at this many bounds.
    symmetry_bounds: usize = 64, 1..=3;
    /// A descent on the cost takes longer steps after this many improvements in a row.
    run_up: u32 = 3, 0..=1;
    /// In an exact session, a symbol with no more rows than this costs little to ground without its facts.
    premise_rows: u128 = 4096, 0..=4;
    /// An exact inference forgets the oldest of more models than this.
    remembered_models: usize = 1 << 13, 1..=3;
    /// An exact session repairs its models locally if they have at least this many variables. A search of all is about
    /// as fast below that.
    repaired_variables: usize = 1 << 13, 0..=8;
    /// The most variables that a repair frees.
    largest_neighbourhood: usize = 512, 1..=24;
    /// Models are repaired for single literals only while no more than this are wanted.
    repaired_literals: usize = 64, 1..=64;
    /// The first search for the shortest horizon is over this many elements.
    first_horizon: usize = 16, 1..=2;
    /// A bound on the horizon gets this many conflicts for each element that it admits.
    horizon_conflicts: u64 = 200, 0..=1;

    // The solver.

    /// Up to this size, "at most one" is faster as binary clauses.
    small_group: usize = 4, 0..=2;
    /// A longer jump back would throw away work that is mostly done again, so only one level is undone.
    longest_jump: u32 = 100, 0..=2;
    /// The initial mode ends after this many conflicts.
    opening_conflicts: u64 = 1000, 1..=3;
    /// The fewest conflicts between two restarts of the focused mode.
    focused_run: u64 = 50, 1..=2;
    /// The unit of Luby's sequence of restarts in the stable mode, in conflicts.
    luby_unit: u64 = 512, 1..=2;
    /// The least work in a turn of a mode, and between two walks.
    least_work: u64 = 100_000, 1..=20;
    /// Each simplification waits for this many conflicts more than the last.
    simplify_unit: u64 = 2000, 1..=2;
    /// The search does this many times the work of simplifying.
    search_per_simplification: u64 = 12, 1..=1;
    /// Each change of phases waits for this many conflicts more than the last.
    rephase_unit: u64 = 1000, 1..=2;
    /// The unit of the intervals at which learnt clauses are dropped, in conflicts.
    reduce_unit: f64 = 500.0, 1..=2;
    /// A bound of an integer that has moved this often in one round creeps, and is left to the search.
    creeping_visits: u32 = 256, 1..=4;
    /// One that has moved this often may be creeping, and is worth a cut.
    suspect_visits: u32 = 8, 1..=2;
    /// A call that takes fewer conflicts than this is not worth copying the solver for a race.
    portfolio_head_start: u64 = 1000, 0..=2;
}
