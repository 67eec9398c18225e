// Copies a buffer, one value to a thread. The dispatch is 2D because one dimension may be too short.

@compute @workgroup_size(TILE_X * TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let index = i32(id.x + id.y * groups.x * TILE_X * TILE_Y);
    if (index < params.len) {
        set_out(params.starts.y + index, source(params.starts.x + index));
    }
}
