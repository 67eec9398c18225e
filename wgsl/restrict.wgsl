// Hands the residual to the next coarser level, `params.grid`.

fn visit(cell: vec3<i32>, index: i32) {
    var first = cell * params.ratio.xyz;
    var end = min(first + params.ratio.xyz, params.fine.cells.xyz);
    if (STRETCHED) {
        let is_last = cell + 1 == params.grid.cells.xyz;
        first = vec3<i32>(entry_per_axis(ROW_FIRST_CHILD, cell));
        end = select(vec3<i32>(entry_per_axis(ROW_FIRST_CHILD, cell + 1)), params.fine.cells.xyz, is_last);
    }
    var sum = real(0.0);
    for (var corner = 0; corner < CORNERS; corner++) { // unroll
        let child = first + vec3(corner & 1, (corner >> 1u) & 1, corner >> 2u);
        if (all(child < end)) {
            let at = index_in(params.fine, child);
            var weighted = rhs(at) - laplacian(child, at);
            for (var axis = 0; axis < DIM; axis++) { // unroll
                weighted *= entry(ROW_RESTRICT, axis, child);
            }
            sum += weighted;
        }
    }
    set_out(index, sum);
}
