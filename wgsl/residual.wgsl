// Measures the residual of the pressure equation.

fn tally(cell: vec3<i32>, index: i32) -> Totals {
    return residual_totals(rhs(index) - laplacian(cell, index), operand(index));
}
