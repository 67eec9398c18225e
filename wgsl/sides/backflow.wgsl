// Hybrid upwind convection in the cells where fluid enters through a zero-gradient side.

// The velocity out through the low (0) or high (1) face of an entry's control volume.
fn outward(index: i32, axis: i32, end: i32) -> real {
    let face = index + end * stride(axis);
    return (velocity(axis, face) + velocity(axis, face - params.back)) * (real(end) - 0.5);
}

fn visit(cell: vec3<i32>, index: i32) {
    let normal = params.side / 2;
    let entering = -outward(index, normal, params.side & 1) * inverse_edge(cell, params.field, normal);
    if (entering <= 0.0) {
        return;
    }
    var leaving = real(0.0);
    var exchange = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        for (var end = 0; end < 2; end++) { // unroll
            let speed = outward(index, axis, end);
            let inverse_h = inverse_edge(cell, params.field, axis);
            let rise = values(index + (2 * end - 1) * stride(axis)) - values(index);
            leaving += max(speed, 0.0) * inverse_h;
            exchange += max(0.5 * abs(speed) - params.diffusivity * inverse_h, 0.0) * inverse_h * rise;
        }
    }
    let tendency = exchange * (entering / max(entering, leaving));
    set_out(index, out(index) + params.tendency * tendency);
    set_history(index, history(index) + tendency);
}
