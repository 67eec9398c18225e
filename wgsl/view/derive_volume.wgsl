// A quantity at the centre of every cell.

fn derive_cell(cell: vec3<i32>, index: i32) {
    let cells = params.grid.cells;
    set_out(index, quantity(cell) + (heads(cell.x) + heads(cells.x + cell.y) + heads(cells.x + cells.y + cell.z)));
}
