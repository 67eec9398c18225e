// Adds a weighted sum of chosen entries of `operand`, or of its residual, to each of some entries of `out`.

fn term_value(index: i32, of_residual: bool) -> real {
    if (!of_residual) {
        return operand(index);
    }
    let strides = fine().stride;
    let offset = index - strides.w;
    return rhs(index) - laplacian(vec3(offset % strides.y, offset % strides.z / strides.y, offset / strides.z), index);
}

fn add_sum(row: i32, rows: i32, of_residual: bool) {
    let place = indices(rows + 1 + indices(rows) + row);
    var sum = out(place);
    for (var term = indices(row); term < indices(row + 1); term++) {
        sum += weights(term) * term_value(indices(rows + 1 + term), of_residual);
    }
    set_out(place, sum);
}
