// What a moving wall leaves of an entry at a distance in cells: see src/geometry/immersed/diffuse_interface.rs.

fn fluid_fraction(depth: real) -> real {
    let root = max(1.0 - abs(depth), 0.0);
    return select(0.5 * root * root, 1.0 - 0.5 * root * root, depth > 0.0);
}

fn sharp_fraction(depth: real) -> real {
    return clamp(depth + 0.5, 0.0, 1.0);
}

// See `bare_fraction` in src/cpu/motion/cover_side.rs.
fn bare_fraction(first: real, second: real, overhang: real) -> real {
    return fluid_fraction(first - (1.0 + overhang) * clamp(second - first, 0.0, 1.0));
}

fn capacity(depth: real) -> real {
    return clamp(0.6 + 0.42 * depth, 0.4, 1.0);
}
