// Adds the next coarser level's correction. `apertures` is that level's.

fn visit(cell: vec3<i32>, index: i32) {
    let coarse = params.coarse;
    var parent = cell >> vec3<u32>(params.ratio.xyz - 1);
    if (STRETCHED) {
        parent = vec3<i32>(entry_per_axis(ROW_PARENT, cell));
    }
    let at = index_in(coarse, parent);
    let centre = correction(at);
    var value = solution(index) + centre;
    for (var axis = 0; axis < DIM; axis++) { // unroll
        // A first child leans towards the neighbour below, and a second towards the one above.
        let upper = select((cell[axis] & 1) == 1, entry(ROW_PROLONG_ABOVE, axis, cell) != 0.0, STRETCHED);
        let neighbour = at + select(step_below(coarse, parent, axis), step_above(coarse, parent, axis), upper);
        let weight = entry(select(ROW_PROLONG_BELOW, ROW_PROLONG_ABOVE, upper), axis, cell);
        value += weight * aperture(coarse, axis, at + select(0, coarse.stride[axis], upper)) * (correction(neighbour) - centre);
    }
    set_solution(index, value);
}
