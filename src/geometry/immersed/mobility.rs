//! The mobility `W`, which scales an entry's rate of change so that wall friction is not stiff. docs/bodies.md derives it.

/// `stiffness` is the friction, with each axis's part counted in units of that axis's `1 / h^2`. A wall on the
/// grid's lines gives 1, and no entry relaxes faster than one beside such a wall.
///
/// ```text
/// W = min(1, 3 / (2 + stiffness))
/// ```
pub fn mobility(stiffness: f64) -> f64 {
    (3.0 / (2.0 + stiffness)).min(1.0)
}

/// The upper limit of `W stiffness` beside a moving body: for the velocity, and for a scalar, which must stay bounded.
pub const MOVING_RATES: [f64; 2] = [4.0, 3.0];

/// An entry with a lower mobility is closed. Closing gives the body an impulse, which short steps would reveal.
pub const LEAST_MOVING_MOBILITY: f64 = 1e-4;

/// A smooth mobility for moving bodies. The kink in [`mobility`] would jolt the force whenever a body crossed a face.
///
/// ```text
/// W = 1 / (1 + stiffness / rate)
/// ```
pub fn moving_mobility(stiffness: f64, rate: f64) -> f64 {
    rate / (rate + stiffness)
}
