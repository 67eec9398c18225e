// Interpolates the next coarser level's correction. The apertures are that level's.

fn prolonged(cell: vec3<i32>) -> real {
    let grid = coarse();
    var parent = cell >> vec3<u32>(fine().cells.xyz != grid.cells.xyz);
    if (is_stretched()) {
        parent = vec3<i32>(entry_per_axis(ROW_PARENT, cell));
    }
    let at = index_in(grid, parent);
    let centre = correction(at);
    let open = openings(grid, parent, at);
    var value = centre;
    for (var axis = 0; axis < DIM; axis++) { // unroll
        // A first child is interpolated towards the neighbour below, and a second towards the one above.
        let upper = select((cell[axis] & 1) == 1, entry(ROW_PROLONG_ABOVE, axis, cell) != 0.0, is_stretched());
        let neighbour = at + select(step_below(grid, parent, axis), step_above(grid, parent, axis), upper);
        let weight = entry(select(ROW_PROLONG_BELOW, ROW_PROLONG_ABOVE, upper), axis, cell);
        value += weight * select(open.below[axis], open.above[axis], upper) * (correction(neighbour) - centre);
    }
    return value;
}
