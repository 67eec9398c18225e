// The operators of kernels whose threads each take four cells along x.

alias per_thread = lanes;

fn entries(row: i32, axis: i32, at: i32) -> lanes {
    if (axis != 0) {
        return lanes(metric(row, axis, at));
    }
    return lanes(metric(row, 0, at), metric(row, 0, at + 1), metric(row, 0, at + 2), metric(row, 0, at + 3));
}
