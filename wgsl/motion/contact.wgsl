// Whether fluid touches an entry of `FIELD`.

fn step_to(cell: vec3<i32>, axis: i32, by: i32) -> i32 {
    return step_among(params.block_cells.xyz, cell, axis, by);
}

// Whether the cell below (-1) or above (0) a face holds fluid.
fn is_wet(cell: vec3<i32>, index: i32, by: i32) -> bool {
    let other = index + step_to(cell, FIELD % 3, by);
    var open = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        open += mobility(in_section(axis, other)) + mobility(in_section(axis, other + stride(axis)));
    }
    return open > 0.0 && FIELD < FIRST_SCALAR;
}

fn is_near_open(cell: vec3<i32>, index: i32) -> bool {
    var open = mobility(params.start + index);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        open += mobility(params.start + index + step_to(cell, axis, -1)) + mobility(params.start + index + step_to(cell, axis, 1));
    }
    return open > 0.0;
}

fn is_on_side(cell: vec3<i32>) -> bool {
    return FIELD < FIRST_SCALAR && cell[FIELD % 3] == 0 && starts_on_side()[FIELD % 3];
}
