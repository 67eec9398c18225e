// Averages the apertures along `AXIS` onto the next coarser multigrid level, `params.grid`.

fn first_children(parent: vec3<i32>) -> vec3<i32> {
    let within = min(parent, params.grid.cells.xyz - 1);
    return select(params.fine.cells.xyz, vec3<i32>(entry_per_axis(ROW_FIRST_CHILD, within)), parent == within);
}

fn visit(cell: vec3<i32>, index: i32) {
    let first = first_children(cell);
    let is_across = unit(AXIS) == vec3(0);
    let end = select(first + 1, first_children(cell + 1), is_across);
    // Subtracting the blocked area from 1 keeps a fully open face at exactly 1.
    var lost = real(0.0);
    for (var corner = 0; corner < CORNERS; corner++) { // unroll
        let child = first + vec3(corner & 1, (corner >> 1u) & 1, corner >> 2u);
        if (all(child < end)) {
            let weights = select(vec3<real>(1.0), entry_per_axis(ROW_RESTRICT, min(child, params.fine.cells.xyz - 1)), is_across);
            lost += (1.0 - aperture(params.fine, AXIS, index_in(params.fine, child))) * weights.x * weights.y * weights.z;
        }
    }
    set_out(in_section(AXIS, index), select(real(0.0), 1.0 - lost, 1.0 - lost > 1e-5));
}
