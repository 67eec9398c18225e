// The difference operators on uniform and stretched grids: see src/cpu/metric.rs. A uniform grid has no `metrics`.

fn metric(row: i32, axis: i32, at: i32) -> real {
    return metrics((3 * row + axis) * params.metric_len + METRIC_MARGIN + at);
}

// The entries of `row` for the cells of a thread, `by` further along `axis`.
fn inverse_lengths(row: i32, cell: vec3<i32>, axis: i32, by: i32) -> per_thread {
    if (HAS_METRICS) {
        return entries(row, axis, cell[axis] + by);
    }
    return per_thread(params.inverse_h[axis]);
}

fn inverse_width(cell: vec3<i32>, axis: i32) -> per_thread {
    return inverse_lengths(METRIC_INVERSE_WIDTH, cell, axis, 0);
}

// One over the distance between the cell centres on either side of the low (0) or high (1) face.
fn inverse_gap(cell: vec3<i32>, axis: i32, end: i32) -> per_thread {
    return inverse_lengths(METRIC_INVERSE_GAP, cell, axis, end);
}

// One over the length along `axis` of the control volume of an entry of `field`.
fn inverse_edge(cell: vec3<i32>, field: i32, axis: i32) -> per_thread {
    return inverse_lengths(select(METRIC_INVERSE_WIDTH, METRIC_INVERSE_GAP, field == axis), cell, axis, 0);
}

// A cell's width over the mean width.
fn relative_width(axis: i32, at: i32) -> real {
    return select(real(1.0), metric(METRIC_RELATIVE_WIDTH, axis, at), HAS_METRICS);
}

// A cell's volume over that of the mean cell.
fn relative_volume(cell: vec3<i32>) -> real {
    var volume = real(1.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        volume *= relative_width(axis, cell[axis]);
    }
    return volume;
}

// Twice the volume-weighted mean of the cell values `below` and `own`, on the low face between them.
fn face_sum(cell: vec3<i32>, axis: i32, below: per_thread, own: per_thread) -> per_thread {
    return sum_across(cell, axis, 0, below, own);
}

// Twice the volume-weighted mean of the cell values on either side of the low (0) or high (1) face.
fn sum_across(cell: vec3<i32>, axis: i32, end: i32, below: per_thread, above: per_thread) -> per_thread {
    if (HAS_METRICS) {
        return (below - above) * entries(METRIC_WEIGHT_BELOW, axis, cell[axis] + end) + (above + above);
    }
    return below + above;
}

// The second derivative of `field` along `axis`, from the differences `neighbour - own` below and above.
fn second_difference(cell: vec3<i32>, field: i32, axis: i32, below: per_thread, above: per_thread) -> per_thread {
    if (!HAS_METRICS) {
        return (below + above) * (params.inverse_h[axis] * params.inverse_h[axis]);
    }
    let row = select(METRIC_INVERSE_GAP, METRIC_INVERSE_WIDTH, field == axis);
    let first = cell[axis] - i32(field == axis);
    return (below * entries(row, axis, first) + above * entries(row, axis, first + 1)) * inverse_edge(cell, field, axis);
}
