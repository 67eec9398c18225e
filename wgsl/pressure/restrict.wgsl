// Restricts the residual to the next coarser level.

fn restricted(cell: vec3<i32>) -> real {
    let ratio = 1 + vec3<i32>(fine().cells.xyz != coarse().cells.xyz);
    var first = cell * ratio;
    var end = min(first + ratio, fine().cells.xyz);
    if (is_stretched()) {
        let is_last = cell + 1 == coarse().cells.xyz;
        first = vec3<i32>(entry_per_axis(ROW_FIRST_CHILD, cell));
        end = select(vec3<i32>(entry_per_axis(ROW_FIRST_CHILD, cell + 1)), fine().cells.xyz, is_last);
    }
    var sum = real(0.0);
    for (var corner = 0; corner < CORNERS; corner++) { // unroll
        let child = first + vec3(corner & 1, (corner >> 1u) & 1, corner >> 2u);
        if (all(child < end)) {
            let at = index_in(fine(), child);
            var weighted = rhs(at) - laplacian(child, at);
            for (var axis = 0; axis < DIM; axis++) { // unroll
                weighted *= entry(ROW_RESTRICT, axis, child);
            }
            sum += weighted;
        }
    }
    return sum;
}
