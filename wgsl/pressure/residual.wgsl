// Measures the residual of the pressure equation.

fn partial(cell: vec3<i32>, index: i32) -> Totals {
    let left = rhs(index) - laplacian(cell, index);
    return residual_totals(by_volume(cell, left * left), residual_peaks(cell, left, operand(index)));
}
