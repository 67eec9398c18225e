// Red-black successive over-relaxation, from `operand` into `out`. Separate buffers avoid a race on a periodic axis with
// an odd cell count, where cells of one colour meet.

fn colour_of(cell: vec3<i32>) -> i32 {
    return (cell.x + cell.y + cell.z) & 1;
}

fn relaxed(cell: vec3<i32>, index: i32, value: real, others: Around, omega: real) -> real {
    var excess = omega - 1.0;
    if (HAS_SEAM) {
        for (var axis = 0; axis < DIM; axis++) { // unroll
            excess *= entry(ROW_RELAX, axis, cell);
        }
    }
    let links = couplings(cell, index);
    let weight = diagonal(links);
    return select(0.0, value + (1.0 + excess) * (applied_to(links, value, others) - rhs(index)) / weight, weight > 0.0);
}

// The cell's value after a pass over one colour.
fn after_pass(cell: vec3<i32>, index: i32, colour: i32, omega: real) -> real {
    if (colour_of(cell) != colour) {
        return operand(index);
    }
    return relaxed(cell, index, operand(index), neighbours(cell, index), omega);
}

// Writes a cell and, on an undecomposed grid, any halo entry that is its periodic image.
fn set_with_images(cell: vec3<i32>, index: i32, value: real) {
    let count = fine().cells[DIM - 1];
    let period = count * fine().stride[DIM - 1];
    set_out(index, value);
    if (HAS_IMAGES && cell[DIM - 1] == 0) {
        set_out(index + period, value);
    }
    if (HAS_IMAGES && cell[DIM - 1] == count - 1) {
        set_out(index - period, value);
    }
}
