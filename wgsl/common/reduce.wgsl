// Adds up the workgroups' totals and takes the reduction's final step on the device, so that the host need not wait.

fn ratio(top: real, bottom: real) -> real {
    if (bottom == 0.0) {
        return 0.0;
    }
    return top / bottom;
}

fn keep(totals: Totals) {
    for (var i = 0; i < 4; i++) { // unroll
        set_scalars(params.at + i, totals.sums[i]);
        set_scalars(params.at + 4 + i, totals.peaks[i]);
    }
    for (var axis = 0; axis < 3; axis++) { // unroll
        set_scalars(params.at + 8 + axis, real(totals.place[axis]));
    }
}

fn count(slot: i32, amount: real) {
    set_scalars(slot, scalars(slot) + amount);
}

fn test_convergence(totals: Totals) {
    let within_tolerance = totals.peaks.x <= params.peak_limit && sqrt(totals.sums.x) <= params.norm_limit;
    // A blow-up ends the solve too: no number of iterations would mend it.
    let ended = within_tolerance || totals.peaks.z <= params.floor * totals.peaks.y || !is_finite(totals.sums.x);
    if (ended || params.exhausted != 0 || params.last_queued != 0) {
        set_scalars(SLOT_DONE, 1.0);
        count(SLOT_TOTAL_ITERATIONS, params.iterations);
        set_scalars(SLOT_MOST_ITERATIONS, max(scalars(SLOT_MOST_ITERATIONS), params.iterations));
        if (!ended) {
            count(select(SLOT_STARVED, SLOT_UNCONVERGED, params.exhausted != 0), 1.0);
        }
    }
}

fn conclude(totals: Totals) {
    if (STORE) {
        keep(totals);
    } else if (BEGIN) {
        set_scalars(SLOT_DONE, 0.0);
        set_scalars(SLOT_MEAN, ratio(totals.sums.x, max(params.cells - totals.sums.y, 0.0)));
    } else if (scalars(SLOT_DONE) != 0.0) {
        return;
    } else if (CONVERGE) {
        test_convergence(totals);
    } else if (CG_BETA) {
        set_scalars(SLOT_CG_BETA, ratio(-totals.sums.x, scalars(SLOT_CG_CURVATURE)));
    } else {
        set_scalars(SLOT_CG_CURVATURE, totals.sums.x);
        set_scalars(SLOT_CG_ALPHA, ratio(totals.sums.y, totals.sums.x));
    }
}

var<workgroup> has_ended: u32;

@compute @workgroup_size(REDUCTION_THREADS)
fn main(@builtin(local_invocation_index) thread: u32) {
    var own = Totals();
    // Four workgroups' totals are read at a time, so that the loads overlap.
    for (var first = i32(thread); first < params.groups; first += 4 * REDUCTION_THREADS) {
        for (var member = 0; member < 4; member++) { // unroll
            let group = first + member * REDUCTION_THREADS;
            let at = 3 * min(group, params.groups - 1);
            let sums = select(vec4<real>(), partials(at), group < params.groups);
            own = merge(own, Totals(sums, partials(at + 1), vec3<i32>(partials(at + 2).xyz)));
        }
    }
    let totals = fold(i32(thread), own);
    if (thread == 0u) {
        conclude(totals);
        has_ended = u32(scalars(SLOT_DONE) != 0.0);
    }
    // Once the solve has ended, its remaining dispatches get no workgroups: see src/gpu/indirect_arguments.rs.
    if (CONVERGE) {
        workgroupBarrier();
        for (var size = i32(thread); size < SIZES; size += REDUCTION_THREADS) {
            set_sizes(4 * size, select(sizes(4 * size + 3), 0u, has_ended != 0u));
        }
    }
}
