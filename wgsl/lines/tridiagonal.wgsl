// Constant-coefficient line solves, for `lines.wgsl`. `Tridiagonal` in src/kernel/lines.rs has the method.
//
// A note has a segment's decayed sum as seen from its low end and its high end, the loss across it, and its length.
// Its state is the decayed sums that reach it from below and from above.
//
// The mean mode's sweeps are plain running sums, so its note has the first moment in place of the first sum. Its
// state is the slope and the value before the segment, and the mean to remove.

var<private> loss: real;
var<private> gain: real;

fn prepare() {
    let lambda = select(params.lambda, lambdas(line_number()), HAS_LAMBDAS);
    let root = 0.5 * lambda + sqrt(0.5 * lambda * (0.5 * lambda + 2.0));
    loss = root / (1.0 + root);
    gain = params.scale / (1.0 + root);
}

fn is_mean_mode() -> bool {
    return HAS_LAMBDAS && loss == 0.0;
}

// `(1 - lost) value + addend`. The compiler must not regroup it around `1 - lost`, which would
// round a small loss away.
fn carry(value: real, lost: real, addend: real) -> real {
    return as_written(value + addend) - lost * value;
}

fn entry_at(j: i32, value: real) -> vec4<real> {
    return vec4(value, 0.0, 0.0, 0.0);
}

fn note_on(j: i32, entry: vec4<real>) -> Note {
    return Note(entry.x, entry.x, loss, 1.0);
}

fn joined(low: Note, high: Note) -> Note {
    let moment = select(0.0, low.y * high.w, is_mean_mode());
    return Note(low.x + (1.0 - low.z) * high.x + moment, carry(low.y, high.z, high.y), carry(low.z, high.z, high.z), low.w + high.w);
}

fn extended(own: Note, j: i32, entry: vec4<real>) -> Note {
    return joined(own, note_on(j, entry));
}

fn echo(end: i32) -> real {
    return select(select(real(1.0), real(-1.0), end == END_DIRICHLET), loss - 1.0, end == END_DIRICHLET_ON_FACE);
}

fn closed_without_decay(moment: real, sum: real, n: real) -> vec3<real> {
    if (LOW_END == END_DIRICHLET) {
        return select(-sum, (0.5 * sum - moment) / n, HIGH_END == END_DIRICHLET) * vec3(1.0, -0.5, 0.0);
    }
    if (HIGH_END == END_DIRICHLET) {
        return vec3(0.0, moment - 0.5 * sum, 0.0);
    }
    return vec3(select(0.0, (0.5 * sum * (n + 1.0) - moment) / n, LOW_END == END_PERIODIC), 0.0, sum / n);
}

fn closed(whole: Note) -> vec3<real> {
    if (FINISHES) {
        return vec3(note(line_number(), 0), note(line_number(), 1), note(line_number(), 2));
    }
    if (is_mean_mode()) {
        return closed_without_decay(whole.x, whole.y, whole.w);
    }
    if (LOW_END == END_PERIODIC) {
        return vec3(whole.yx / whole.z, 0.0);
    }
    let echoes = vec2(echo(LOW_END), echo(HIGH_END));
    let both = echoes.x * echoes.y;
    let kept = 1.0 - whole.z;
    let below = echoes.x * (whole.x + echoes.y * kept * whole.y) / ((1.0 - both) + both * whole.z * (2.0 - whole.z));
    return vec3(below, echoes.y * carry(below, whole.z, whole.y), 0.0);
}

// The mean mode's state after a segment.
fn summed_over(own: Note, state: vec3<real>) -> vec3<real> {
    return state + vec3(own.y - state.z * own.w, 0.5 * state.z * own.w * (own.w + 1.0) - state.x * own.w - own.x, 0.0);
}

fn split(low: Note, high: Note, state: vec3<real>) -> array<vec3<real>, 2> {
    if (is_mean_mode()) {
        return array(state, summed_over(low, state));
    }
    return array(vec3(state.x, carry(state.y, high.z, high.x), 0.0), vec3(carry(state.x, low.z, low.y), state.y, 0.0));
}

// The mean mode also advances its value, since the backward sweep starts from the value after the segment.
fn forward(j: i32, entry: vec4<real>, is_last: bool, state: ptr<function, vec3<real>>) -> vec4<real> {
    (*state).x = carry((*state).x, loss, entry.x - select(0.0, (*state).z, HAS_LAMBDAS));
    (*state).y -= select(0.0, (*state).x, is_mean_mode());
    return vec4((*state).x, 0.0, 0.0, 0.0);
}

fn turned(state: vec3<real>) -> vec3<real> {
    if (is_mean_mode()) {
        return state;
    }
    return vec3(0.0, carry(state.x, loss, state.y) / (loss * (2.0 - loss)), 0.0);
}

fn backward(j: i32, entry: vec4<real>, state: ptr<function, vec3<real>>) -> real {
    (*state).y = carry((*state).y, loss, entry.x);
    return gain * (*state).y;
}
