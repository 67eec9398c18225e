// The pressure Laplacian on the level `fine()`, which the iterative kernels share.

// The rows of the level's table: see `Row` in src/kernel/pressure.rs.
fn entry(row: i32, axis: i32, cell: vec3<i32>) -> real {
    return table((3 * row + axis) * table_row_len() + cell[axis]);
}

// The entries of a row along all three axes.
fn entry_per_axis(row: i32, cell: vec3<i32>) -> vec3<real> {
    return vec3(entry(row, 0, cell), entry(row, 1, cell), entry(row, 2, cell));
}

// `value`, times the cell's volume over that of the mean cell.
fn by_volume(cell: vec3<i32>, value: real) -> real {
    if (!is_stretched()) {
        return value;
    }
    let widths = entry_per_axis(ROW_WIDTH, cell);
    return value * widths.x * widths.y * widths.z;
}

// The maxima that the convergence test needs: see `note_residual` in src/cpu/pressure/laplacian.rs.
fn residual_peaks(cell: vec3<i32>, left: real, value: real) -> vec4<real> {
    if (!is_stretched()) {
        return abs(vec4(left, value, left, 0.0));
    }
    let stiffness = dot(entry_per_axis(ROW_STIFFNESS, cell), vec3<real>(1.0, 1.0, DIM - 2));
    return abs(vec4(left / sqrt(stiffness), value, left / stiffness, 0.0));
}

// One value for each of a cell's faces, or for each neighbour beyond them.
struct Around {
    below: vec3<real>,
    above: vec3<real>,
}

fn openings(grid: Grid, cell: vec3<i32>, index: i32) -> Around {
    let faces = faces_of(cell, index);
    let plain = vec3<real>(real(faces == FACES_OPEN));
    var open = Around(plain, plain);
    if (faces == FACES_CUT) {
        for (var axis = 0; axis < DIM; axis++) { // unroll
            let along = unit(axis) == vec3(1);
            open.below = select(open.below, vec3(opening(grid, axis, index)), along);
            open.above = select(open.above, vec3(opening(grid, axis, index + grid.stride[axis])), along);
        }
    }
    return open;
}

fn couplings(cell: vec3<i32>, index: i32) -> Around {
    let open = openings(fine(), cell, index);
    return Around(entry_per_axis(ROW_BELOW, cell) * open.below, entry_per_axis(ROW_ABOVE, cell) * open.above);
}

// The sum of the couplings. It is zero in a cell that holds no fluid.
fn diagonal(links: Around) -> real {
    var sum = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        sum += links.below[axis] + links.above[axis];
    }
    return sum;
}

fn both_neighbours(cell: vec3<i32>, index: i32, axis: i32) -> vec2<real> {
    return vec2(operand(index + step_below(fine(), cell, axis)), operand(index + step_above(fine(), cell, axis)));
}

fn neighbours(cell: vec3<i32>, index: i32) -> Around {
    let pairs = array(both_neighbours(cell, index, 0), both_neighbours(cell, index, 1), both_neighbours(cell, index, DIM - 1));
    return Around(vec3(pairs[0].x, pairs[1].x, pairs[2].x), vec3(pairs[0].y, pairs[1].y, pairs[2].y));
}

// The Laplacian from given values. Differences are taken first, so that a large constant offset costs no digits.
fn applied_to(links: Around, centre: real, others: Around) -> real {
    var sum = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        sum += links.below[axis] * (others.below[axis] - centre) + links.above[axis] * (others.above[axis] - centre);
    }
    return sum;
}

// The Laplacian of `operand`.
fn laplacian(cell: vec3<i32>, index: i32) -> real {
    return applied_to(couplings(cell, index), operand(index), neighbours(cell, index));
}
