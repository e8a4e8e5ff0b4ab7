//! One file for each question that a user can ask.

mod round;
