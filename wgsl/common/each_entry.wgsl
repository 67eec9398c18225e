// The entry point of kernels that `visit` each entry of a field in a window.

@compute @workgroup_size(TILE_X, TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if (all(vec3<i32>(id) < params.extent.xyz)) {
        let cell = params.first.xyz + vec3<i32>(id);
        visit(cell, index_of(cell));
    }
}
