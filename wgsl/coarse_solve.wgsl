// Solves the coarsest level with its stored inverse: one dispatch in place of all levels below.

fn visit(cell: vec3<i32>, index: i32) {
    let cells = params.grid.cells;
    var response = cell.x + cells.x * (cell.y + cells.y * cell.z);
    var sum = real(0.0);
    for (var row = 0; row < cells.y * cells.z; row++) {
        let start = index_of(vec3(0, row % cells.y, row / cells.y));
        for (var x = 0; x < cells.x; x++) {
            sum += inverse(response) * rhs(start + x);
            response += params.row_len;
        }
    }
    set_solution(index, sum);
}
