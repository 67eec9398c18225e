// Line solves with varying coefficients, for `lines.wgsl`. `Factors` in src/kernel/lines.rs has the method.
//
// A note is a segment's response. Its state is the flux into it, the value after it, and the line's net source.

fn along_line(row: i32, j: i32) -> real {
    return table(row * params.row_len + j);
}

fn of_line(row: i32) -> real {
    return table(FACTOR_ROWS * params.row_len + select(row, row * params.lines + line_number(), PER_LINE));
}

// `(1 - loss) value`, where a negative `loss` stands for `loss + 1`. Forming `1 - loss` would round a small loss away.
fn kept(value: real, loss: real) -> real {
    return select(value, 0.0, loss < 0.0) - as_written(loss * value);
}

fn prepare() {}

// A loss that all lines share is looked up again, which spares a register.
fn entry_at(j: i32, value: real) -> vec4<real> {
    return vec4(value, of_line(2 + j), 0.0, 0.0);
}

fn loss_of(j: i32, entry: vec4<real>) -> real {
    return select(of_line(2 + j), entry.y, PER_LINE);
}

fn note_on(j: i32, entry: vec4<real>) -> Note {
    return extended(Note(0.0, 0.0, 1.0, 0.0), j, entry);
}

fn extended(own: Note, j: i32, entry: vec4<real>) -> Note {
    let flux = kept(own.x + along_line(0, j) * entry.x, entry.y);
    let passed = kept(own.z, entry.y);
    let reach = own.z * along_line(1, j);
    return Note(flux, own.y + reach * flux, passed, own.w + reach * passed);
}

fn closed(whole: Note) -> vec3<real> {
    if (FINISHES) {
        return vec3(note(line_number(), 0), note(line_number(), 1), note(line_number(), 2));
    }
    return (whole.x + params.seam * whole.y) * vec3(params.seam * of_line(0), of_line(0), of_line(1));
}

fn split(low: Note, high: Note, state: vec3<real>) -> array<vec3<real>, 2> {
    let between = low.x + low.z * state.x;
    return array(vec3(state.x, high.y + high.w * between + high.z * state.y, state.z), vec3(between, state.yz));
}

fn forward(j: i32, entry: vec4<real>, is_last: bool, state: ptr<function, vec3<real>>) -> vec4<real> {
    (*state).x = kept((*state).x + along_line(0, j) * entry.x, loss_of(j, entry));
    return vec4((*state).x, entry.yzw);
}

fn turned(state: vec3<real>) -> vec3<real> {
    return state;
}

fn backward(j: i32, entry: vec4<real>, state: ptr<function, vec3<real>>) -> real {
    (*state).y = kept((*state).y, loss_of(j, entry)) + along_line(1, j) * entry.x;
    return (*state).y - select(0.0, (*state).z * along_line(2, j), PER_LINE);
}
