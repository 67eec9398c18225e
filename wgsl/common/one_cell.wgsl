// The operators of kernels whose threads each take one cell at a time.

alias per_thread = real;

fn entries(row: i32, axis: i32, at: i32) -> real {
    return metric(row, axis, at);
}

fn divergence_at(cell: vec3<i32>, index: i32) -> real {
    var sum = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        sum += (velocity(axis, index + stride(axis)) - velocity(axis, index)) * inverse_width(cell, axis);
    }
    return sum;
}

// A velocity component at the centre of a cell.
fn component(axis: i32, index: i32) -> real {
    return 0.5 * (velocity(axis, index) + velocity(axis, index + stride(axis)));
}

// The derivative of component `which` along `axis` at a cell centre. A cross derivative is the mean over four edges.
fn slope(which: i32, axis: i32, cell: vec3<i32>) -> real {
    let index = index_of(cell);
    if (which == axis) {
        return (velocity(axis, index + stride(axis)) - velocity(axis, index)) * inverse_width(cell, axis);
    }
    let own = component(which, index);
    let below = (own - component(which, index - stride(axis))) * inverse_gap(cell, axis, 0);
    return 0.5 * (below + (component(which, index + stride(axis)) - own) * inverse_gap(cell, axis, 1));
}

// 0 in a cell that has no open face, if there are `apertures`, and otherwise 1.
fn in_fluid(index: i32) -> real {
    var open = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        open += aperture(params.grid, axis, index) + aperture(params.grid, axis, index + stride(axis));
    }
    return select(real(0.0), real(1.0), open > 0.0);
}
