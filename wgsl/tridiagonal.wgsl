// Constant-coefficient line solves. `Tridiagonal` in src/kernel/lines.rs has the method.
//
// A workgroup takes LINES lines side by side, and each thread one of a line's SEGMENTS.

// Each segment's decayed sum as seen from its low end and its high end, and the loss across it.
var<workgroup> notes: array<array<vec3<real>, LINES>, SEGMENTS>;

// `value`, after steps that lose `loss` of it, plus `addend`. Regrouped around `1 - loss`, it would
// round a small loss away.
fn carry(value: real, loss: real, addend: real) -> real {
    return as_written(value + addend) - loss * value;
}

fn segment_len(segment: i32) -> i32 {
    return clamp(params.len - segment * params.per_segment, 0, params.per_segment);
}

fn echo(end: i32, loss: real) -> real {
    return select(select(real(1.0), real(-1.0), end == END_DIRICHLET), loss - 1.0, end == END_DIRICHLET_ON_FACE);
}

// The decayed sums that reach a whole line from beyond its low and its high end.
fn beyond(whole: vec3<real>, loss: real) -> vec2<real> {
    if (LOW_END == END_PERIODIC) {
        return whole.yx / whole.z;
    }
    let echoes = vec2(echo(LOW_END, loss), echo(HIGH_END, loss));
    let both = echoes.x * echoes.y;
    let kept = 1.0 - whole.z;
    return echoes * (whole.xy + echoes.yx * kept * whole.yx) / ((1.0 - both) + both * whole.z * (2.0 - whole.z));
}

// The values that start a segment's forward and backward sweep, and no mean to remove.
fn link(line: i32, segment: i32, loss: real) -> vec3<real> {
    var whole = vec3<real>();
    for (var other = 0; other < SEGMENTS; other++) {
        let note = notes[other][line];
        whole = vec3(carry(note.x, whole.z, whole.x), carry(whole.y, note.z, note.y), carry(whole.z, note.z, note.z));
    }
    var reaching = beyond(whole, loss);
    for (var other = 0; other < SEGMENTS - 1; other++) {
        if (other < segment) {
            let note = notes[other][line];
            reaching.x = carry(reaching.x, note.z, note.y);
        } else {
            let note = notes[SEGMENTS - 1 - (other - segment)][line];
            reaching.y = carry(reaching.y, note.z, note.x);
        }
    }
    let own = notes[segment][line];
    let forward_end = carry(reaching.x, own.z, own.y);
    return vec3(reaching.x, carry(forward_end, loss, reaching.y) / (loss * (2.0 - loss)), 0.0);
}

// The mean mode's sweeps are plain running sums: first the slope, then the value.
fn link_without_decay(line: i32, segment: i32) -> vec3<real> {
    let n = real(params.len);
    var sum = real(0.0);
    var moment = real(0.0);
    for (var other = 0; other < SEGMENTS; other++) {
        moment += sum * real(segment_len(other)) + notes[other][line].x;
        sum += notes[other][line].y;
    }
    var mean = real(0.0);
    var slope = real(0.0);
    var value = real(0.0);
    if (LOW_END == END_DIRICHLET) {
        slope = select(-sum, (0.5 * sum - moment) / n, HIGH_END == END_DIRICHLET);
        value = -0.5 * slope;
    } else if (HIGH_END == END_DIRICHLET) {
        value = moment - 0.5 * sum;
    } else {
        mean = sum / n;
        slope = select(0.0, 0.5 * mean * (n + 1.0) - moment / n, LOW_END == END_PERIODIC);
    }
    for (var other = 0; other <= segment; other++) {
        let len = real(segment_len(other));
        value -= slope * len + notes[other][line].x - 0.5 * mean * len * (len + 1.0);
        if (other < segment) {
            slope += notes[other][line].y - mean * len;
        }
    }
    return vec3(slope, value, mean);
}

@compute @workgroup_size(LINES, SEGMENTS)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_id) local: vec3<u32>) {
    let line = i32(local.x);
    let segment = i32(local.y);
    let foot = on_layer(AXIS, 0, vec2<i32>(id.xz));
    let step = stride(AXIS);
    let first = index_of(foot) + (params.start + segment * params.per_segment) * step;
    // Threads past the last line do no work, but must still reach the barrier.
    let len = select(segment_len(segment), 0, outside(foot));

    var lambda = params.lambda;
    if (HAS_LAMBDAS && !outside(foot)) {
        lambda = lambdas(index_of(foot) - params.grid.stride.w);
    }
    let root = 0.5 * lambda + sqrt(0.5 * lambda * (0.5 * lambda + 2.0));
    let loss = root / (1.0 + root);
    let gain = params.scale / (1.0 + root);

    var note = vec3<real>();
    var moment = real(0.0);
    var weight = real(1.0);
    for (var j = 0; j < len; j++) {
        let value = data(first + j * step);
        note = vec3(note.x + weight * value, carry(note.y, loss, value), note.z + weight * loss);
        weight = carry(weight, loss, 0.0);
        moment += note.y;
    }
    // Without decay both sums are the same, and the first moment is needed instead.
    notes[segment][line] = vec3(select(note.x, moment, lambda == 0.0), note.yz);
    workgroupBarrier();

    var starts: vec3<real>;
    if (lambda == 0.0) {
        starts = link_without_decay(line, segment);
    } else {
        starts = link(line, segment, loss);
    }
    for (var j = 0; j < len; j++) {
        starts.x = carry(starts.x, loss, data(first + j * step) - starts.z);
        set_data(first + j * step, starts.x);
    }
    for (var j = len - 1; j >= 0; j--) {
        starts.y = carry(starts.y, loss, data(first + j * step));
        set_data(first + j * step, gain * starts.y);
    }
}
