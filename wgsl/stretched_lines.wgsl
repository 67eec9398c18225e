// Line solves with varying coefficients. `Factors` in src/kernel/lines.rs has the method.
//
// A workgroup takes LINES lines side by side, and each thread one of a line's SEGMENTS.

var<workgroup> responses: array<array<vec4<real>, LINES>, SEGMENTS>;

fn along_line(row: i32, j: i32) -> real {
    return table(row * params.row_len + j);
}

fn of_line(row: i32, line: i32) -> real {
    return table(FACTOR_ROWS * params.row_len + row * params.lines + line);
}

// Regrouped around `1 - loss`, it would round a small loss away.
fn kept(value: real, loss: real) -> real {
    return select(value, 0.0, loss < 0.0) - as_written(loss * value);
}

@compute @workgroup_size(LINES, SEGMENTS)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_id) local: vec3<u32>) {
    let segment = i32(local.y);
    let foot = on_layer(AXIS, 0, vec2<i32>(id.xz));
    let step = stride(AXIS);
    let first = params.start + segment * params.per_segment;
    // Threads past the last line do no work, but must still reach the barrier.
    let end = select(min(first + params.per_segment, params.start + params.len), first, outside(foot));
    let line = select(i32(id.x) + i32(id.z) * params.line_stride, 0, params.lines == 1 || outside(foot));

    var own = vec4<real>(0.0, 0.0, 1.0, 0.0);
    for (var j = first; j < end; j++) {
        let loss = of_line(2 + j, line);
        let flux = kept(own.x + along_line(0, j) * data(index_of(foot) + j * step), loss);
        let passed = kept(own.z, loss);
        let reach = own.z * along_line(1, j);
        own = vec4(flux, own.y + reach * flux, passed, own.w + reach * passed);
    }
    responses[segment][local.x] = own;
    workgroupBarrier();

    var below = vec4<real>(0.0, 0.0, 1.0, 0.0);
    var above = below;
    for (var other = 0; other < SEGMENTS; other++) {
        if (other < segment) {
            below = joined(below, responses[other][local.x]);
        } else if (other > segment) {
            above = joined(above, responses[other][local.x]);
        }
    }
    let whole = joined(joined(below, own), above);
    let noted_line = select(i32(id.x) + i32(id.z) * params.line_stride, 0, outside(foot));
    if (SUMMARISES) {
        if (segment == 0 && !outside(foot)) {
            for (var row = 0; row < 4; row++) { // unroll
                set_note(noted_line, row, whole[row]);
            }
        }
        return;
    }
    // The flux into the line, the value after it, and its net source.
    var starts = (whole.x + params.seam * whole.y) * vec3(params.seam * of_line(0, line), of_line(0, line), of_line(1, line));
    if (FINISHES) {
        starts = vec3(note(noted_line, 0), note(noted_line, 1), note(noted_line, 2));
    }
    var flux = below.x + below.z * starts.x;
    var value = above.y + above.w * (own.x + own.z * flux) + above.z * starts.y;
    for (var j = first; j < end; j++) {
        flux = kept(flux + along_line(0, j) * data(index_of(foot) + j * step), of_line(2 + j, line));
        set_data(index_of(foot) + j * step, flux);
    }
    for (var j = end - 1; j >= first; j--) {
        value = kept(value, of_line(2 + j, line)) + along_line(1, j) * data(index_of(foot) + j * step);
        set_data(index_of(foot) + j * step, value - starts.z * along_line(2, j));
    }
}
