//! What bodies do to a stage.

pub mod body_lines;
pub mod evaluate_at;
pub mod immerse;
pub mod impose;
