// Where a side's prescribed values lie: see `BoundaryPlane` in src/kernel/flow.rs.
fn plane_index(field: i32, side: i32, cell: vec3<i32>) -> i32 {
    let axis = side / 2;
    let across = i32(axis == 0);
    var index = (6 * field + side) * params.plane_len + cell[across] + GHOSTS;
    if (DIM == 3) {
        index += (cell[2 - i32(axis == 2)] + GHOSTS) * (params.grid.cells[across] + 2 * GHOSTS);
    }
    return index;
}
