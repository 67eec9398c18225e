// The vector operations of flexible conjugate gradients. `operand` is the search direction.

fn tally(cell: vec3<i32>, index: i32) -> Totals {
    if (OVERLAP) {
        return sums_only(by_volume(cell, preconditioned(index) * a_direction(index)), 0.0);
    }
    if (APPLY) {
        let applied = laplacian(cell, index);
        set_a_direction(index, applied);
        let along = by_volume(cell, operand(index));
        return sums_only(along * applied, along * residual(index));
    }
    var value = gate(SLOT_CG_ALPHA) * operand(index);
    if (!FROM_ZERO) {
        value += solution(index);
    }
    let left = residual(index) - gate(SLOT_CG_ALPHA) * a_direction(index);
    set_solution(index, value);
    set_residual(index, left);
    return residual_totals(by_volume(cell, left * left), residual_peaks(cell, left, value));
}

// Turns the direction, the one phase that needs no totals.
fn visit(cell: vec3<i32>, index: i32) {
    var value = preconditioned(index);
    if (!FROM_ZERO) {
        value += gate(SLOT_CG_BETA) * operand(index);
    }
    set_operand(index, value);
}
