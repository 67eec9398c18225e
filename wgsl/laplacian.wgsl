// The pressure Laplacian on the level `params.fine`, which the iterative kernels share.

// The rows of the level's table: see `Row` in src/kernel/pressure.rs.
fn entry(row: i32, axis: i32, cell: vec3<i32>) -> real {
    return table((3 * row + axis) * params.row_len + cell[axis]);
}

// The entries of a row along all three axes.
fn entry_per_axis(row: i32, cell: vec3<i32>) -> vec3<real> {
    return vec3(entry(row, 0, cell), entry(row, 1, cell), entry(row, 2, cell));
}

// `value`, times the cell's volume over that of the mean cell.
fn by_volume(cell: vec3<i32>, value: real) -> real {
    if (!STRETCHED) {
        return value;
    }
    let widths = entry_per_axis(ROW_WIDTH, cell);
    return value * widths.x * widths.y * widths.z;
}

// The peaks that the judgement of a solve needs: see `note_residual` in src/cpu/laplacian.rs.
fn residual_peaks(cell: vec3<i32>, left: real, value: real) -> vec4<real> {
    if (!STRETCHED) {
        return abs(vec4(left, value, left, 0.0));
    }
    let stiffness = dot(entry_per_axis(ROW_STIFFNESS, cell), vec3<real>(1.0, 1.0, DIM - 2));
    return abs(vec4(left / sqrt(stiffness), value, left / stiffness, 0.0));
}

// The couplings to the neighbours below and above.
fn couplings(cell: vec3<i32>, index: i32, axis: i32) -> vec2<real> {
    let below = entry(ROW_BELOW, axis, cell) * aperture(params.fine, axis, index);
    return vec2(below, entry(ROW_ABOVE, axis, cell) * aperture(params.fine, axis, index + params.fine.stride[axis]));
}

// The sum of the couplings. It is zero in a cell that holds no fluid.
fn diagonal(cell: vec3<i32>, index: i32) -> real {
    var sum = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let both = couplings(cell, index, axis);
        sum += both.x + both.y;
    }
    return sum;
}

// The Laplacian of `operand`. Differences come first, so that a large common level costs no digits.
fn laplacian(cell: vec3<i32>, index: i32) -> real {
    let centre = operand(index);
    var sum = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let both = couplings(cell, index, axis);
        let below = operand(index + step_below(params.fine, cell, axis));
        let above = operand(index + step_above(params.fine, cell, axis));
        sum += both.x * (below - centre) + both.y * (above - centre);
    }
    return sum;
}
