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
