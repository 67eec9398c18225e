// Adds a weighted sum of chosen entries of `operand`, or of its residual, to each of some entries of `out`.

fn term_value(index: i32) -> real {
    if (!HAS_RHS) {
        return operand(index);
    }
    let strides = params.fine.stride;
    let offset = index - strides.w;
    return rhs(index) - laplacian(vec3(offset % strides.y, offset % strides.z / strides.y, offset / strides.z), index);
}

@compute @workgroup_size(TILE_X * TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let row = i32(id.x);
    if (row >= params.rows || solve_has_ended()) {
        return;
    }
    let place = indices(params.rows + 1 + indices(params.rows) + row);
    var sum = out(place);
    for (var term = indices(row); term < indices(row + 1); term++) {
        sum += weights(term) * term_value(indices(params.rows + 1 + term));
    }
    set_out(place, sum);
}
