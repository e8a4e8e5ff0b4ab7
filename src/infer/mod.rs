//! One file for each question that a user can ask.

mod propagator;
mod round;
mod stages;
