// Adds the change of a side's boundary values to the right-hand side of an implicit line solve.

fn visit(cell: vec3<i32>, index: i32) {
    let on_side = plane_index(params.field, params.side, cell);
    let open = aperture(params.grid, params.side / 2, index + (params.side & 1) * stride(params.side / 2));
    set_increment(index, increment(index) + params.weight * open * aperture(params.grid, DIM, index) * (after(on_side) - before(on_side)));
}
