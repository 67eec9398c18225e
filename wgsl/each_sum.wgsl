// The entry point of `patch_up.wgsl`.

@compute @workgroup_size(TILE_X * TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if (i32(id.x) < params.rows && !solve_has_ended()) {
        add_sum(i32(id.x), params.rows, HAS_RHS);
    }
}
