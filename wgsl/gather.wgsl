// Weighted sums of chosen entries of a field, one to a workgroup.

@compute @workgroup_size(TALLY_THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let row = i32(group.x);
    var sum = real(0.0);
    for (var term = indices(row) + i32(thread); term < indices(row + 1); term += TALLY_THREADS) {
        var product = weights(term) * source(indices(params.rows + 1 + term));
        if (HAS_FACTOR) {
            product *= factor(indices(params.rows + 1 + indices(params.rows) + term));
        }
        sum += product;
    }
    let totals = fold(i32(thread), sums_only(sum, 0.0));
    if (thread == 0u) {
        set_scalars(params.at + row, totals.sums.x);
    }
}
