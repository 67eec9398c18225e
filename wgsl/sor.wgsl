// One colour of red-black successive over-relaxation, from `operand` into `out`.
//
// The other colour is copied. That makes every read and write contiguous, and the seam of an odd
// periodic axis, where like colours meet, cannot race.

fn visit(cell: vec3<i32>, index: i32) {
    var value = operand(index);
    if (((cell.x + cell.y + cell.z) & 1) == params.colour) {
        var excess = params.omega - 1.0;
        if (HAS_SEAM) {
            for (var axis = 0; axis < DIM; axis++) { // unroll
                excess *= entry(ROW_RELAX, axis, cell);
            }
        }
        let weight = diagonal(cell, index);
        if (weight > 0.0) {
            value += (1.0 + excess) * (laplacian(cell, index) - rhs(index)) / weight;
        } else {
            value = 0.0;
        }
    }
    set_out(index, value);
}
