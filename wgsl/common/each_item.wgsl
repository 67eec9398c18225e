// The entry point of kernels that take the items of a list, one to a thread. The workgroups lie in rows, since one
// dimension of a dispatch may be too short for them.

@compute @workgroup_size(ITEM_THREADS)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let item = id.x + id.y * groups.x * ITEM_THREADS;
    if (item < u32(params.items) && !solve_has_ended()) {
        take_item(i32(item));
    }
}
