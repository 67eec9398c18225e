// Sums and maxima, folded in a fixed order so that runs repeat bit for bit.

struct Totals {
    sums: vec4<real>,
    peaks: vec4<real>,
    // The cell of the first maximum, `peaks.x`.
    place: vec3<i32>,
}

var<workgroup> pending: array<Totals, REDUCTION_THREADS>;

fn sums_only(first: real, second: real) -> Totals {
    return Totals(vec4<real>(first, second, 0.0, 0.0), vec4<real>(), vec3<i32>());
}

fn residual_totals(square: real, peaks: vec4<real>) -> Totals {
    return Totals(vec4<real>(square, 0.0, 0.0, 0.0), peaks, vec3<i32>());
}

fn merge(a: Totals, b: Totals) -> Totals {
    return Totals(a.sums + b.sums, max(a.peaks, b.peaks), select(a.place, b.place, b.peaks.x > a.peaks.x));
}

// The totals of the whole workgroup, for thread 0. Every thread must call it.
fn fold(thread: i32, own: Totals) -> Totals {
    const TEAM = 8;
    pending[thread] = own;
    workgroupBarrier();
    var totals = own;
    if (thread < TEAM) {
        for (var other = thread + TEAM; other < REDUCTION_THREADS; other += TEAM) {
            totals = merge(totals, pending[other]);
        }
        pending[thread] = totals;
    }
    workgroupBarrier();
    if (thread == 0) {
        for (var other = 1; other < TEAM; other++) {
            totals = merge(totals, pending[other]);
        }
    }
    return totals;
}
