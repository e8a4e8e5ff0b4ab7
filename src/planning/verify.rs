//! Proves that a plan works from every initial state and with every outcome, or finds worlds in which it fails.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::circuit::Circuit;
use super::ground::{Formula, Ground, Limit};
use super::world::{Dice, World};
use crate::search::{Lit, Stop};

/// How many counterexamples are asked for at once. The first is the costly one.
const BATCH: usize = 16;

/// No worlds if the plan, a list of ground actions, is valid. Adds to `work`.
pub fn counterexamples(
    ground: &Ground,
    plan: &[usize],
    dice: &mut Dice,
    stop: &Stop,
    work: &mut u64,
) -> Result<Vec<World>, Limit> {
    let (mut circuit, mut picks, mut worlds) = (Circuit::new(ground), Vec::new(), Vec::new());
    for action in plan.iter().map(|&action| Some(&ground.actions[action])).chain([None]) {
        let demand = action.map_or(&ground.goal, |action| &action.precondition);
        if let Some(parts) = doubtful(&mut circuit, demand, stop)? {
            let holds = circuit.all(parts.iter().copied());
            worlds.push(world(&circuit, plan, &picks));
            for _ in 1..BATCH {
                // A world that breaks many demands teaches the search more.
                let mut wishes = parts.iter().map(|&part| !part).collect_vec();
                wishes.sort_by_cached_key(|_| dice.roll());
                let inputs = circuit.inputs.iter().map(|input| input.signed(dice.roll().is_multiple_of(2)));
                wishes.extend(inputs.collect_vec().into_iter().sorted_by_cached_key(|_| dice.roll()));
                circuit.steer(wishes);
                if circuit.allows(&[!holds], stop)? {
                    worlds.push(world(&circuit, plan, &picks));
                }
            }
            break;
        }
        picks.extend(action.map(|action| circuit.step(action)));
        if stop.is_due() {
            return Err(Limit::Time);
        }
    }
    *work += circuit.work();
    Ok(worlds.into_iter().unique().collect())
}

/// The parts of a demand, unless all are certain. Each that is proved helps with the later ones.
fn doubtful(circuit: &mut Circuit, demand: &Formula, stop: &Stop) -> Result<Option<Vec<Lit>>, Limit> {
    let parts = demand.conjuncts().iter().map(|part| circuit.truth(part)).collect_vec();
    for &part in &parts {
        if circuit.solver.fixed(part) != Some(true) {
            if circuit.allows(&[!part], stop)? {
                return Ok(Some(parts));
            }
            circuit.solver.add_clause(&[part]);
        }
    }
    Ok(None)
}

fn world(circuit: &Circuit, plan: &[usize], picks: &[Vec<Vec<Lit>>]) -> World {
    let mut scripts = BTreeMap::<usize, Vec<Vec<usize>>>::new();
    let outcome = |picks: &Vec<Lit>| picks.iter().take_while(|&&pick| !circuit.solver.value(pick)).count();
    for (&action, choices) in plan.iter().zip(picks).filter(|(_, choices)| !choices.is_empty()) {
        scripts.entry(action).or_default().push(choices.iter().map(outcome).collect());
    }
    for script in scripts.values_mut() {
        while matches!(&script[..], [.., before, last] if before == last) {
            script.pop();
        }
    }
    World { values: circuit.values(), scripts, habit: 0 }
}
