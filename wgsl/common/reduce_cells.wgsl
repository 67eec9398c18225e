// The entry point of reductions, which call `partial` on every cell. `reduce.wgsl` adds up the workgroups' totals.

@compute @workgroup_size(REDUCTION_X, REDUCTION_THREADS / REDUCTION_X)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(global_invocation_id) id: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
) {
    // The gate is bound read-only, so this branch is uniform and the barriers below are safe.
    if (solve_has_ended()) {
        return;
    }
    let cells = params.grid.cells;
    var own = Totals();
    for (var row = i32(id.y); row < cells.y * cells.z; row += i32(groups.y) * (REDUCTION_THREADS / REDUCTION_X)) {
        let across = vec2(row % cells.y, row / cells.y);
        for (var x = i32(id.x); x < cells.x; x += i32(groups.x) * REDUCTION_X) {
            let cell = vec3(x, across);
            own = merge(own, partial(cell, index_of(cell)));
        }
    }
    let totals = fold(i32(thread), own);
    if (thread == 0u) {
        let at = 3 * i32(group.x + groups.x * group.y);
        set_partials(at, totals.sums);
        set_partials(at + 1, totals.peaks);
        set_partials(at + 2, vec4<real>(vec3<real>(totals.place), 0.0));
    }
}
