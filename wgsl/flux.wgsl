// The divergence of `velocity` in one cell.
fn divergence_at(index: i32) -> real {
    var sum = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        sum += (velocity(axis, index + stride(axis)) - velocity(axis, index)) * params.inverse_h[axis];
    }
    return sum;
}
