// What the walls take from each entry, apart from the pressure. `WallLoad` in src/kernel/loads.rs has the formula.

fn load_at(cell: vec3<i32>, index: i32) -> real {
    let free = mobility(params.start + index);
    let is_touched = is_near_open(cell, index) || is_wet(cell, index, -1) || is_wet(cell, index, 0);
    if (is_on_side(cell) || !is_touched || (free == 1.0 && friction(index) == 0.0)) {
        return 0.0;
    }
    var push = tendency(index);
    if (FIELD < FIRST_SCALAR) {
        push += (pressure(index) - pressure(index + step_to(cell, FIELD % 3, -1))) / edges_of(cell)[FIELD % 3];
    }
    let slip = values(index) - surface(index);
    let braking = params.diffusivity * free * friction(index) * slip;
    var load = (1.0 - free) * push + braking;
    if (MOVES) {
        load -= opening_of(index) * (params.per_span * slip - 0.5 * (free * tendency(index) - braking));
    }
    return load;
}

// `T + b . grad b`. It has a dispatch of its own, since a shader may have only eight buffers.
fn with_carried(cell: vec3<i32>, index: i32) -> real {
    var push = tendency(index);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        // Beside a side the difference is one-sided.
        let below = step_to(cell, axis, -1);
        let above = step_to(cell, axis, 1);
        let span = real(below != 0) * gaps_of(cell, 0)[axis] + real(above != 0) * gaps_of(cell, 1)[axis];
        push += carrier(axis, index) * (surface(index + above) - surface(index + below)) / max(span, 1e-30);
    }
    return push;
}

fn visit(cell: vec3<i32>, index: i32) {
    if (HAS_VALUES) {
        set_tendency(index, load_at(cell, index));
    } else {
        set_tendency(index, with_carried(cell, index));
    }
}
