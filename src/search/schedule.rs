//! When to restart, change mode, rephase and reduce. It only counts, and never reads a clock.

use super::decide::{Mode, Rephase};

/// An exponential moving average, corrected for its start at zero.
struct Average {
    biased: f64,
    weight: f64,
    rate: f64,
}

impl Average {
    fn over(window: f64) -> Average {
        Average { biased: 0.0, weight: 0.0, rate: 1.0 / window }
    }

    fn push(&mut self, sample: f64) {
        self.biased += self.rate * (sample - self.biased);
        self.weight += self.rate * (1.0 - self.weight);
    }

    fn value(&self) -> f64 {
        self.biased / self.weight
    }
}

/// Luby's sequence 1, 1, 2, 1, 1, 2, 4 … by Knuth's reluctant doubling.
struct Luby(u64, u64);

impl Luby {
    fn next(&mut self) -> u64 {
        let Luby(u, v) = *self;
        *self = if u & u.wrapping_neg() == v { Luby(u + 1, 1) } else { Luby(u, 2 * v) };
        v
    }
}

const RESTART_MARGIN: f64 = 1.1;
const LUBY_UNIT: u64 = 512;
const FIRST_MODE: u64 = 1000;
const REPHASE_UNIT: u64 = 1000;
const REDUCE_UNIT: f64 = 500.0;

pub struct Schedule {
    pub conflicts: u64,
    pub restarts: u64,
    pub reductions: u64,
    recent_glue: Average,
    usual_glue: Average,
    luby: Luby,
    next_restart: u64,
    next_reduction: u64,
    rephases: u64,
    next_rephase: u64,
    switches: u64,
    /// The ticks that the first mode took, which is the unit for the later ones.
    mode_ticks: u64,
    next_switch: u64,
}

impl Default for Schedule {
    fn default() -> Schedule {
        Schedule {
            conflicts: 0,
            restarts: 0,
            reductions: 0,
            recent_glue: Average::over(33.0),
            usual_glue: Average::over(1e4),
            luby: Luby(1, 1),
            next_restart: 2,
            next_reduction: 2 * REDUCE_UNIT as u64,
            rephases: 0,
            next_rephase: REPHASE_UNIT,
            switches: 0,
            mode_ticks: 0,
            next_switch: 0,
        }
    }
}

impl Schedule {
    pub fn count_conflict(&mut self, mode: Mode, glue: u32) {
        self.conflicts += 1;
        if mode == Mode::Focused {
            self.recent_glue.push(glue.into());
            self.usual_glue.push(glue.into());
        }
    }

    #[inline]
    pub fn restarting(&self, mode: Mode, ticks: u64) -> bool {
        let worsening = || self.recent_glue.value() > RESTART_MARGIN * self.usual_glue.value();
        (self.conflicts >= self.next_restart && (mode == Mode::Stable || worsening())) || self.switching(ticks)
    }

    pub fn count_restart(&mut self, mode: Mode) {
        self.restarts += 1;
        self.next_restart = self.conflicts
            + match mode {
                Mode::Focused => 2,
                Mode::Stable => LUBY_UNIT * self.luby.next(),
            };
    }

    #[inline]
    fn switching(&self, ticks: u64) -> bool {
        if self.switches == 0 { self.conflicts >= FIRST_MODE } else { ticks >= self.next_switch }
    }

    /// The other mode, if it is its turn. Both get the same time, and the turns grow longer.
    pub fn switch(&mut self, mode: Mode, ticks: u64) -> Option<Mode> {
        if !self.switching(ticks) {
            return None;
        }
        if self.switches == 0 {
            self.mode_ticks = ticks.max(FIRST_MODE);
        }
        self.switches += 1;
        self.next_switch = ticks + self.mode_ticks * (self.switches / 2 + 1).pow(2);
        self.luby = Luby(1, 1);
        Some(if mode == Mode::Focused { Mode::Stable } else { Mode::Focused })
    }

    pub fn rephase(&mut self, mode: Mode) -> Option<Rephase> {
        const CYCLE: [Rephase; 4] = [Rephase::Best, Rephase::Original, Rephase::Best, Rephase::Inverted];
        (mode == Mode::Stable && self.conflicts >= self.next_rephase).then(|| {
            self.rephases += 1;
            self.next_rephase = self.conflicts + REPHASE_UNIT * self.rephases;
            CYCLE[(self.rephases - 1) as usize % CYCLE.len()]
        })
    }

    #[inline]
    pub fn reducing(&self) -> bool {
        self.conflicts >= self.next_reduction
    }

    pub fn count_reduction(&mut self) {
        self.reductions += 1;
        self.next_reduction = self.conflicts + (REDUCE_UNIT * (self.reductions as f64 + 1.0).sqrt()) as u64;
    }
}
