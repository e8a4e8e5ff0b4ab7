//! The worlds that are known so far. A plan is run on all of them, which is cheap, before the solver is asked.
//!
//! It starts with worlds in which every open atom takes each value that it can, and grows by counterexamples.

use hashbrown::HashSet;
use itertools::Itertools;

use super::belief::{BLOCK, Beliefs, EVERY, all_of};
use super::circuit::Circuit;
use super::ground::{Ground, Limit};
use super::task::{Step, Task};
use super::verify::counterexamples;
use super::world::{Dice, World};
use crate::search::{Lit, Stop};

/// How many worlds are drawn at first: at least, and at most.
const FEWEST_DRAWS: usize = 4 * BLOCK;
const MOST_DRAWS: usize = 16 * BLOCK;

pub struct Pool<'a> {
    pub ground: &'a Ground,
    pub task: &'a Task,
    pub stop: &'a Stop,
    pub worlds: Vec<World>,
    /// The first so many worlds show every value.
    pub cover: usize,
    /// The open atoms that were proved to have one value.
    pub known: Vec<Option<bool>>,
    /// Of all the worlds.
    pub beliefs: Beliefs<'a>,
    dice: Dice,
    pub proofs: u64,
    pub work: u64,
}

/// Where a plan goes wrong.
pub struct Flaw {
    /// So many steps can be taken in every world of the pool.
    pub sound: usize,
    /// The worlds in which the next step cannot, or the goal is missed.
    pub worlds: Vec<usize>,
}

impl<'a> Pool<'a> {
    /// None if there is no initial state.
    pub fn new(ground: &'a Ground, task: &'a Task, stop: &'a Stop) -> Result<Option<Pool<'a>>, Limit> {
        let (mut circuit, mut dice) = (Circuit::new(ground), Dice::default());
        let (mut worlds, mut drawn, mut cover) = (Vec::new(), HashSet::new(), 0);
        // For each value of each atom that matters, in how many worlds it was seen.
        let inputs = task.atoms.iter().filter_map(|&atom| ground.open_index(atom)).map(|open| circuit.inputs[open]);
        let mut counts = inputs.flat_map(|input| [(input, 0), (!input, 0)]).collect_vec();
        let is_deterministic = task.is_deterministic();
        for draw in 0..MOST_DRAWS {
            counts.retain(|&(lit, _)| circuit.solver.fixed(lit).is_none());
            let is_covered = draw > 0 && counts.iter().all(|entry| entry.1 > 0);
            if is_covered && draw >= FEWEST_DRAWS {
                break;
            }
            // The rarest values first, and at random once all have been seen often.
            counts.sort_by_cached_key(|entry| (entry.1.min(4), dice.roll()));
            circuit.steer(counts.iter().map(|entry| entry.0).collect());
            if !circuit.allows(&[], stop)? {
                return Ok(None);
            }
            counts.iter_mut().for_each(|(lit, count)| *count += u32::from(circuit.solver.value(*lit)));
            let habit = if is_deterministic { 0 } else { draw as u64 };
            let world = World { values: circuit.values(), scripts: Default::default(), habit };
            if drawn.insert(world.clone()) {
                worlds.push(world);
            }
            cover = if is_covered { cover } else { worlds.len() };
        }
        let known = circuit.inputs.iter().map(|&input| circuit.solver.fixed(input)).collect();
        let beliefs = Beliefs::sample(ground, task, &worlds.iter().collect_vec());
        Ok(Some(Pool { ground, task, stop, worlds, cover, known, beliefs, dice, proofs: 0, work: 0 }))
    }

    pub fn sample(&mut self, members: &[usize]) -> Beliefs<'a> {
        self.work += (members.len() * self.task.atoms.len() + self.task.actions.len()) as u64;
        Beliefs::sample(self.ground, self.task, &members.iter().map(|&member| &self.worlds[member]).collect_vec())
    }

    /// None only if the solver has proved the plan valid.
    pub fn flaw(&mut self, plan: &[Step]) -> Result<Option<Flaw>, Limit> {
        if let Some(flaw) = self.simulate(plan) {
            return Ok(Some(flaw));
        }
        self.proofs += 1;
        let actions = plan.iter().map(|&step| self.task.actions[step as usize].origin).collect_vec();
        let found = counterexamples(self.ground, &actions, &mut self.dice, self.stop, &mut self.work)?;
        if found.is_empty() {
            return Ok(None);
        }
        self.worlds.extend(found);
        self.beliefs = self.sample(&(0..self.worlds.len()).collect_vec());
        Ok(Some(self.simulate(plan).expect("a plan fails in its counterexamples")))
    }

    fn simulate(&mut self, plan: &[Step]) -> Option<Flaw> {
        let (mut state, mut scratch) = (self.beliefs.initial.clone(), Vec::new());
        for (sound, &step) in plan.iter().enumerate() {
            if !self.beliefs.is_applicable(&state, step) {
                let worlds = self.failing(&state, &self.task.actions[step as usize].precondition);
                return Some(Flaw { sound, worlds });
            }
            self.work += self.beliefs.apply(&mut state, step, &mut scratch);
        }
        Some(Flaw { sound: plan.len(), worlds: self.failing(&state, &self.task.goal) }).filter(|f| !f.worlds.is_empty())
    }

    /// Those that break the most demands come first.
    fn failing(&self, state: &[u64], demands: &[Lit]) -> Vec<usize> {
        let mut found = Vec::new();
        for (block, cells) in state[..self.beliefs.cells()].chunks(self.beliefs.lits).enumerate() {
            let failing = all_of(cells, demands) ^ EVERY;
            for bit in (0..BLOCK.min(self.worlds.len() - block * BLOCK)).filter(|bit| failing >> bit & 1 == 1) {
                found.push((demands.iter().filter(|lit| cells[lit.index()] >> bit & 1 == 1).count(), block * BLOCK + bit));
            }
        }
        found.into_iter().sorted().map(|entry| entry.1).collect()
    }
}
