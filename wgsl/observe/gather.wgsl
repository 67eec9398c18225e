// Weighted sums of chosen entries of a field. A long sum is shared among several workgroups, which leave `partials`
// for a second dispatch.

fn sum_of_terms(row: i32, first: i32) -> real {
    var sum = real(0.0);
    for (var term = indices(row) + first; term < indices(row + 1); term += params.shares * REDUCTION_THREADS) {
        var product = weights(term) * source(indices(params.rows + 1 + term));
        if (HAS_FACTOR) {
            product *= factor(indices(params.rows + 1 + indices(params.rows) + term));
        }
        sum += product;
    }
    return sum;
}

fn sum_of_partials(row: i32, first: i32) -> real {
    var sum = real(0.0);
    for (var share = first; share < params.shares; share += REDUCTION_THREADS) {
        sum += partials(row * params.shares + share);
    }
    return sum;
}

@compute @workgroup_size(REDUCTION_THREADS)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
) {
    let number = i32(group.x + group.y * groups.x);
    let shares = select(1, params.shares, HAS_SOURCE);
    let row = number / shares;
    if (row >= params.rows) {
        return;
    }
    var sum: real;
    if (HAS_SOURCE) {
        sum = sum_of_terms(row, number % shares * REDUCTION_THREADS + i32(thread));
    } else {
        sum = sum_of_partials(row, i32(thread));
    }
    let totals = fold(i32(thread), sums_only(sum, 0.0));
    if (thread == 0u && HAS_SCALARS) {
        set_scalars(params.at + row, totals.sums.x);
    } else if (thread == 0u) {
        set_partials(number, totals.sums.x);
    }
}
