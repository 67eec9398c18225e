//! How far wall friction slows an entry's response. docs/bodies.md derives it.

/// `stiffness` is the friction, with each axis's part counted in units of that axis's `1 / h^2`. A wall on the
/// grid's lines gives 1, and no entry relaxes faster than one beside such a wall.
///
/// ```text
/// W = min(1, 3 / (2 + stiffness))
/// ```
pub fn mobility(stiffness: f64) -> f64 {
    (3.0 / (2.0 + stiffness)).min(1.0)
}

/// The most that `W stiffness` comes to beside a moving body: for the velocity, and for a scalar, which must keep its bounds.
pub const MOVING_RATES: [f64; 2] = [4.0, 3.0];

/// An entry that is less mobile is closed. The jump is an impulse on the body, which short steps would show.
pub const LEAST_MOVING_MOBILITY: f64 = 1e-4;

/// The corner in [`mobility`] would shake a body each time that it crosses a face. This has none.
///
/// ```text
/// W = 1 / (1 + stiffness / rate)
/// ```
pub fn moving_mobility(stiffness: f64, rate: f64) -> f64 {
    rate / (rate + stiffness)
}
