// `(W - W0) / (W + w)`: see `BodyLoad` in src/kernel/motion.rs.

fn opening_of(index: i32) -> real {
    let free = mobility(params.start + index);
    let earlier = friction(in_section(SECTION_EARLIER_MOBILITY, index));
    let divisor = max(free + select(real(0.0), params.soft_opening, free > earlier), max(params.least_closing * earlier, 1e-9));
    return select(real(0.0), (free - earlier) / divisor, free > 0.0 && params.per_span > 0.0);
}
