// Line solves between bodies, one to a thread. `BodyLines` in src/kernel/bodies.rs has the method.

// Of entry `j` of a line, to the one below, to the one above, and to itself.
fn couplings(foot: vec3<i32>, j: i32) -> vec3<real> {
    let cell = foot + j * unit(AXIS);
    let index = index_of(cell);
    let share = select(real(1.0), mobility(params.mobility_start + index), HAS_MOBILITY);
    let links = vec2(second_difference(cell, params.field, AXIS, 1.0, 0.0), second_difference(cell, params.field, AXIS, 0.0, 1.0));
    let ends = select(vec2<real>(1.0), params.end_factors.xy, vec2(j) == vec2(params.start, params.grid.cells[AXIS] - 1));
    let inverse_capacity = aperture(params.grid, DIM, index);
    let open = vec2(aperture(params.grid, AXIS, index), aperture(params.grid, AXIS, index + stride(AXIS)));
    return vec3(params.number * share * inverse_capacity * links * ends * open, 1.0 + params.drag * share * friction(index));
}

// With what friction adds as the body's own value rises.
fn pulled_data(index: i32, itself: real) -> real {
    return data(index) + select(real(0.0), (itself - 1.0) * (after(index) - before(index)), HAS_BEFORE);
}

// Adds the pull to the data, and writes the notes of a block.
fn summarise(foot: vec3<i32>, line: i32) {
    var loss = real(1.0);
    // `y`, `u` and `a` of the latest entry, and `y`, `u` and `b` of the first.
    var last = vec3<real>(0.0, 0.0, 1.0);
    var first = last;
    for (var j = params.start; j < params.grid.cells[AXIS]; j++) {
        let index = index_of(foot) + j * stride(AXIS);
        let entry = couplings(foot, j);
        let pulled = pulled_data(index, entry.z);
        set_data(index, pulled);
        let sums = vec3(pulled, entry.z, 0.0) + entry.x * last;
        if (j == params.grid.cells[AXIS] - 1) {
            for (var row = 0; row < 3; row++) { // unroll
                set_note(line, row, sums.yzx[row]);
                set_note(line, 4 + row, first.yzx[row]);
            }
            set_note(line, 3, entry.y);
        }
        let ground = entry.z + entry.x * loss;
        let inverse = 1.0 / (ground + entry.y);
        loss = ground * inverse;
        last = sums * inverse;
        first = vec3(first.xy + first.z * last.xy, first.z * entry.y * inverse);
    }
}

@compute @workgroup_size(TILE_X)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let foot = on_layer(AXIS, 0, vec2<i32>(id.xy));
    if (outside(foot)) {
        return;
    }
    let line = index_of(foot) - params.grid.stride.w;
    if (SUMMARISES) {
        summarise(foot, line);
        return;
    }
    let end = params.grid.cells[AXIS] - i32(PERIODIC || FINISHES);
    let second = params.grid.cells.w;
    var loss = real(1.0);
    // The solution, and that for the data that a uniform solution has.
    var last = vec2(note(line, 0), 0.0);
    for (var j = params.start; j < end; j++) {
        let index = index_of(foot) + j * stride(AXIS);
        let entry = couplings(foot, j);
        let ground = entry.z + entry.x * loss;
        let inverse = 1.0 / (ground + entry.y);
        loss = ground * inverse;
        last = (vec2(pulled_data(index, entry.z), entry.z) + entry.x * last) * inverse;
        set_work(index, entry.y * inverse);
        set_data(index, last.x);
        if (PERIODIC) {
            set_work(second + index, last.y);
        }
    }
    var next = vec2(note(line, 1), 0.0);
    if (FINISHES) {
        set_data(index_of(foot) + end * stride(AXIS), next.x);
    }
    for (var j = end - 1; j >= params.start; j--) {
        let index = index_of(foot) + j * stride(AXIS);
        next.x = data(index) + work(index) * next.x;
        set_data(index, next.x);
        if (PERIODIC) {
            next.y = work(second + index) + work(index) * next.y;
            set_work(second + index, next.y);
        }
    }
    if (PERIODIC) {
        let entry = couplings(foot, end);
        let sums = vec2(pulled_data(index_of(foot) + end * stride(AXIS), entry.z), entry.z) + entry.x * last + entry.y * next;
        let level = sums.x / sums.y;
        set_data(index_of(foot) + end * stride(AXIS), level);
        for (var j = 0; j < end; j++) {
            let index = index_of(foot) + j * stride(AXIS);
            set_data(index, data(index) + level * (1.0 - work(second + index)));
        }
    }
}
