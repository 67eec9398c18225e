// The vector operations of flexible conjugate gradients. `operand` is the search direction.

fn partial(cell: vec3<i32>, index: i32) -> Totals {
    if (OVERLAP) {
        return sums_only(by_volume(cell, preconditioned(index) * a_direction(index)), 0.0);
    }
    if (APPLY) {
        let applied = laplacian(cell, index);
        set_a_direction(index, applied);
        let along = by_volume(cell, operand(index));
        return sums_only(along * applied, along * residual(index));
    }
    let stepped = descend(index);
    return residual_totals(by_volume(cell, stepped.y * stepped.y), residual_peaks(cell, stepped.y, stepped.x));
}

// Returns the new solution and residual.
fn descend(index: i32) -> vec2<real> {
    let alpha = gate(SLOT_CG_ALPHA);
    let value = select(alpha * solution(index), solution(index) + alpha * operand(index), HAS_OPERAND);
    let left = residual(index) - alpha * a_direction(index);
    set_solution(index, value);
    set_residual(index, left);
    return vec2(value, left);
}

// Runs the phases that need no reduction.
fn visit(cell: vec3<i32>, index: i32) {
    if (HAS_SOLUTION) {
        descend(index);
        return;
    }
    var value = preconditioned(index);
    if (!FROM_ZERO) {
        value += gate(SLOT_CG_BETA) * operand(index);
    }
    set_operand(index, value);
}
