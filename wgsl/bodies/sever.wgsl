// Takes the links that thin parts sever out of a field's Laplacian.

fn take_item(row: i32) {
    let place = indices(params.rows + 1 + indices(params.rows) + row);
    var sum = real(0.0);
    for (var term = indices(row); term < indices(row + 1); term++) {
        sum += weights(term) * field(indices(params.rows + 1 + term));
    }
    set_out(place, out(place) + params.weight * sum);
    if (HAS_HISTORY) {
        set_history(place, history(place) + params.kept_weight * sum);
    }
}
