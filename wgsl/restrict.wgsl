// Hands the residual to the next coarser level, `params.grid`.

fn visit(cell: vec3<i32>, index: i32) {
    let first = cell * params.ratio.xyz;
    let end = min(first + params.ratio.xyz, params.fine.cells.xyz);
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
