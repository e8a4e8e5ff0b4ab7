//! Prints the 22 queries of TPC-H, with their parameters still open. A form feed ends each.

fn main() {
    (1..=22).filter_map(tpchgen::q_and_a::queries::query).for_each(|query| print!("{query}\u{c}"));
}
