// Extrapolates a scalar into the insulated bodies that move.

fn visit(cell: vec3<i32>, index: i32) {
    let own = friction(in_section(SECTION_DISTANCE, index));
    if (own >= -0.4 || friction(index) != 0.0) {
        return;
    }
    var sums = vec2<real>();
    for (var axis = 0; axis < DIM; axis++) { // unroll
        for (var side = 0; side < 2; side++) { // unroll
            let other = index + step_among(params.grid.cells.xyz, cell, axis, 2 * side - 1);
            let opposite = index + step_among(params.grid.cells.xyz, cell, axis, 1 - 2 * side);
            let rival = max(own, friction(in_section(SECTION_DISTANCE, opposite)));
            let weight = clamp(friction(in_section(SECTION_DISTANCE, other)) - rival, 0.0, 1.0);
            sums += weight * vec2(source(other) - source(index), 1.0);
        }
    }
    let mean = source(index) + sums.x / max(sums.y, 1e-3);
    set_out(index, out(index) + min(params.pull * (-own - 0.4), 1.0) * (mean - out(index)));
}
