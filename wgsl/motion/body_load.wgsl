// The force, torque and heat flow on a moving body. `BodyLoad` in src/kernel/motion.rs has the formula.

fn step_to(cell: vec3<i32>, axis: i32, by: i32) -> i32 {
    return step_among(params.block_cells.xyz, cell, axis, by);
}

// (1, `H`) if the cell below (-1) or above (0) a face holds fluid, and otherwise zeros.
fn head_beside(cell: vec3<i32>, index: i32, by: i32) -> vec2<real> {
    let own = FIELD % 3;
    let other = index + step_to(cell, own, by);
    var open = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        open += mobility(in_section(axis, other)) + mobility(in_section(axis, other + stride(axis)));
    }
    let offset = (real(by) + 0.5) * params.spacing[own] * relative_width(own, cell[own] + by);
    let head = params.level + dot(params.gravity.xyz, position_of(cell)) + params.gravity[own] * offset;
    return select(vec2<real>(), vec2(1.0, head), open > 0.0 && FIELD < FIRST_SCALAR);
}

fn taken_at(cell: vec3<i32>, index: i32, arm: Point) -> real {
    let free = mobility(params.start + index);
    let fraction = friction(in_section(SECTION_FRACTION, index));
    if (FIELD >= FIRST_SCALAR && !IS_DIRICHLET) {
        return -surface(index) * capacity(fraction);
    }
    let below = head_beside(cell, index, -1);
    let above = head_beside(cell, index, 0);
    var around = free + below.x + above.x;
    for (var axis = 0; axis < DIM; axis++) { // unroll
        around += mobility(params.start + index + step_to(cell, axis, -1)) + mobility(params.start + index + step_to(cell, axis, 1));
    }
    if (around == 0.0) {
        return 0.0;
    }
    if (!HAS_TENDENCY) {
        return (fraction - free) * params.buoyancy * 0.5 * (source(index) + source(index - stride(FIELD % 3)));
    }
    let along = Point(unit(FIELD));
    let rate = params.rate + dot(along, crossed(params.angular_rate.xyz, arm));
    let earlier = friction(in_section(SECTION_EARLIER_MOBILITY, index));
    let softness = select(real(0.0), params.soft_opening, free > earlier);
    let divisor = max(free + softness, max(params.least_closing * earlier, 1e-9));
    let opening = select(real(0.0), (free - earlier) / divisor, free > 0.0 && params.per_span > 0.0);
    let slip = values(index) - surface(index);
    let push = tendency(index) - (above.y - below.y) / edges_of(cell)[FIELD % 3] - rate;
    let braking = params.diffusivity * free * friction(index) * slip;
    return (1.0 - free) * push + braking - opening * (params.per_span * slip - 0.5 * (free * push - braking))
        + (fraction - free) * (params.uniform_force + source(index))
        + (1.0 - fraction) * (rate + dot(along, crossed(params.spin.xyz, rigid_velocity(arm))));
}

fn partial(in_window: vec3<i32>, index: i32) -> Totals {
    let cell = params.first.xyz + in_window;
    let is_on_side = FIELD < FIRST_SCALAR && cell[FIELD % 3] == 0 && starts_on_side()[FIELD % 3];
    if (friction(in_section(SECTION_OWNER, index)) != params.mark || is_on_side) {
        return Totals();
    }
    let arm = arm_of(position_of(cell));
    let edges = edges_of(cell);
    let bared = 1.0 - friction(in_section(SECTION_FIXED_COVER, index));
    let factors = vec4(bared * vec3(1.0, arm[(FIELD + 2) % 3], -arm[(FIELD + 1) % 3]), surface(index));
    return Totals(taken_at(cell, index, arm) * edges.x * edges.y * edges.z * factors, vec4<real>(), vec3<i32>());
}
