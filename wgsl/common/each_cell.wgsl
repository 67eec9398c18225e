// The entry point of kernels that `visit` every cell.

@compute @workgroup_size(TILE_X, TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let cell = in_part(vec3<i32>(id));
    if (!outside(cell) && !solve_has_ended()) {
        visit(cell, index_of(cell));
    }
}
