// The force, torque and heat flow on a moving body. `BodyLoad` in src/kernel/motion.rs has the formula.

// `H` in the cell below (-1) or above (0) a face.
fn head_beside(cell: vec3<i32>, by: i32) -> real {
    let own = FIELD % 3;
    let offset = (real(by) + 0.5) * params.spacing[own] * relative_width(own, cell[own] + by);
    return params.level + dot(params.gravity.xyz, position_of(cell)) + params.gravity[own] * offset;
}

// The conductance to the parts of the walls that the body hides.
fn hidden_walls(cell: vec3<i32>, index: i32) -> real {
    var sum = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        for (var end = 0; end < 2; end++) { // unroll
            let is_wall = select(params.low_walls[axis], params.high_walls[axis], end == 1) != 0;
            if (is_wall && axis != FIELD && cell[axis] == end * (params.block_cells[axis] - 1)) {
                let inner = index + step_to(cell, axis, 1 - 2 * end);
                let second = select(index, inner, friction(in_section(SECTION_OWNER, inner)) == params.mark);
                let edge = edges_of(cell)[axis];
                let overhang = 0.5 * edge / gaps_of(cell, 1 - end)[axis];
                let bare = bare_fraction(friction(in_section(SECTION_DISTANCE, index)), friction(in_section(SECTION_DISTANCE, second)), overhang);
                sum += 2.0 * (1.0 - bare) / (edge * edge);
            }
        }
    }
    return sum;
}

fn taken_at(cell: vec3<i32>, index: i32, arm: Point) -> real {
    let free = mobility(params.start + index);
    let depth = friction(in_section(SECTION_DISTANCE, index));
    if (FIELD >= FIRST_SCALAR && !IS_DIRICHLET) {
        return -surface(index) * capacity(depth);
    }
    let wet = vec2(is_wet(cell, index, -1), is_wet(cell, index, 0));
    if (!any(wet) && !is_near_open(cell, index)) {
        return 0.0;
    }
    let fraction = fluid_fraction(depth);
    let unfixed = 1.0 - fixed_part(SECTION_FIXED_IMMOBILITY, index);
    if (!HAS_TENDENCY) {
        return (fraction * unfixed - free) * params.buoyancy * 0.5 * (source(index) + source(index - stride(FIELD % 3)));
    }
    let heads = select(vec2<real>(), vec2(head_beside(cell, -1), head_beside(cell, 0)), wet);
    let along = Point(unit(FIELD));
    let rate = params.rate + dot(along, crossed(params.angular_rate.xyz, arm));
    let opening = opening_of(index);
    let slip = values(index) - surface(index);
    let push = tendency(index) - (heads.y - heads.x) / edges_of(cell)[FIELD % 3] - rate;
    let braking = params.diffusivity * free * friction(index) * slip;
    let others = hidden_walls(cell, index) - unfixed * fixed_part(SECTION_FIXED_FRICTION, index);
    return (unfixed - free) * push + braking + params.diffusivity * others * slip
        - opening * (params.per_span * slip - 0.5 * (free * push - braking))
        + (fraction * unfixed - free) * (params.uniform_force + source(index))
        + (1.0 - fraction) * unfixed * (rate + dot(along, crossed(params.spin.xyz, rigid_velocity(arm))));
}

fn partial(in_window: vec3<i32>, index: i32) -> Totals {
    let cell = params.first.xyz + in_window;
    if (friction(in_section(SECTION_OWNER, index)) != params.mark || is_on_side(cell)) {
        return Totals();
    }
    let arm = arm_of(position_of(cell));
    let edges = edges_of(cell);
    let factors = vec4(1.0, arm[(FIELD + 2) % 3], -arm[(FIELD + 1) % 3], surface(index));
    return Totals(taken_at(cell, index, arm) * edges.x * edges.y * edges.z * factors, vec4<real>(), vec3<i32>());
}
