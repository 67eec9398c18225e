// What a moving body takes from the fluid. `BodyLoad` in src/kernel/motion.rs has the formula.

fn taken_at(index: i32, arm: Point) -> real {
    let free = mobility(params.start + index);
    let share = friction(in_section(SECTION_SHARE, index));
    if (FIELD >= FIRST_SCALAR) {
        if (!IS_HELD) {
            return -surface(index) * capacity(share);
        }
        var around = free;
        for (var axis = 0; axis < DIM; axis++) { // unroll
            around += mobility(params.start + index - stride(axis)) + mobility(params.start + index + stride(axis));
        }
        if (around == 0.0) {
            return 0.0;
        }
    }
    if (!HAS_TENDENCY) {
        return (share - free) * params.buoyancy * 0.5 * (source(index) + source(index - stride(FIELD % 3)));
    }
    let along = Point(unit(FIELD));
    let rate = params.rate + dot(along, crossed(params.angular_rate.xyz, arm));
    let opening = select(real(0.0), (free - friction(in_section(SECTION_EARLIER_MOBILITY, index))) / max(free, 1e-9) * params.per_span, free > 0.0);
    return (1.0 - free) * (tendency(index) - params.gravity - rate)
        + (params.diffusivity * free * friction(index) - opening) * (values(index) - surface(index))
        + (share - free) * (params.uniform_force + source(index))
        + (1.0 - share) * (rate + dot(along, crossed(params.spin.xyz, rigid_velocity(arm))));
}

fn tally(in_window: vec3<i32>, index: i32) -> Totals {
    let cell = params.first.xyz + in_window;
    let is_on_side = FIELD < FIRST_SCALAR && cell[FIELD % 3] == 0 && params.grid.periodic[FIELD % 3] == 0;
    if (friction(in_section(SECTION_OWNER, index)) != params.mark || is_on_side) {
        return Totals();
    }
    let arm = arm_of(position_of(cell));
    let edges = edges_of(cell);
    let factors = vec4(1.0, arm[(FIELD + 2) % 3], -arm[(FIELD + 1) % 3], surface(index));
    return Totals(taken_at(index, arm) * edges.x * edges.y * edges.z * factors, vec4<real>(), vec3<i32>());
}
