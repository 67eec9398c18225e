// Line solves between bodies, for `lines.wgsl`. `BodyLines` in src/kernel/bodies.rs has the method.
//
// A segment's `Note` has the same coefficients as a block's, and its state is `s_before` and `s`. An entry has its data and
// its couplings to the entry below, to the entry above and to itself.

struct Note {
    // The equation of the last entry, laid out like an entry.
    last: vec4<real>,
    // `y`, `u` and `b` of the first entry.
    first: vec3<real>,
}

const CHANGES_DATA = HAS_BEFORE;

fn as_note(state: vec3<real>) -> Note {
    return Note(lanes(), state);
}

fn as_state(stored: Note) -> vec3<real> {
    return stored.first;
}

fn prepare() {}

fn entry_at(j: i32, value: real) -> vec4<real> {
    let cell = foot + j * unit(AXIS);
    let index = index_at(j);
    let fraction = select(real(1.0), mobility(params.mobility_start + index), HAS_MOBILITY);
    let links = vec2(second_difference(cell, params.field, AXIS, 1.0, 0.0), second_difference(cell, params.field, AXIS, 0.0, 1.0));
    let ends = select(vec2<real>(1.0), params.end_factors.xy, vec2(j) == vec2(params.start, params.grid.cells[AXIS] - 1));
    let inverse_capacity = aperture(params.grid, DIM, index);
    let open = vec2(aperture(params.grid, AXIS, index), aperture(params.grid, AXIS, index + stride(AXIS)));
    let drag = params.drag * fraction * friction(index);
    // The term `drag W f db`, which friction adds as the body's own value rises.
    let pull = select(real(0.0), drag * (after(index) - before(index)), HAS_BEFORE);
    return vec4(value + pull, params.number * fraction * inverse_capacity * links * ends * open, 1.0 + drag);
}

fn note_on(j: i32, entry: vec4<real>) -> Note {
    return Note(entry, vec3(0.0, 0.0, 1.0));
}

// `y`, `a`, `b` and `u` of the last entry of `low`, when `low` and `high` form one segment.
fn between(low: Note, high: Note) -> vec4<real> {
    let above = low.last.z * high.first;
    let equation = vec4(low.last.x + above.x, low.last.y, above.z, low.last.w + above.y);
    return equation * (1.0 / (equation.y + equation.z + equation.w));
}

fn joined(low: Note, high: Note) -> Note {
    let middle = between(low, high);
    let below = high.last.y * middle;
    let last = vec4(high.last.x + below.x, below.y, high.last.z, high.last.w + below.w);
    return Note(last, vec3(low.first.xy, 0.0) + low.first.z * middle.xwz);
}

fn extended(own: Note, j: i32, entry: vec4<real>) -> Note {
    return joined(own, note_on(j, entry));
}

fn publish(whole: Note) {
    for (var row = 0; row < 4; row++) { // unroll
        set_note(line_number(), row, whole.last.wyxz[row]);
    }
    for (var row = 0; row < 3; row++) { // unroll
        set_note(line_number(), 4 + row, whole.first.yzx[row]);
    }
}

// The state of a whole line: `s_before`, `s`, and the loss that starts the forward sweep.
fn closed(whole: Note) -> vec3<real> {
    if (FINISHES) {
        return vec3(note(line_number(), 0), note(line_number(), 1), 1.0);
    }
    if (PERIODIC) {
        let sums = whole.last.xw + whole.last.z * whole.first.xy;
        return vec3(vec2(sums.x / sums.y), 1.0);
    }
    return vec3(0.0, whole.last.x / (whole.last.y + whole.last.z + whole.last.w), 1.0);
}

fn split(low: Note, high: Note, state: vec3<real>) -> array<vec3<real>, 2> {
    let value = dot(between(low, high).xyz, vec3(1.0, state.xy));
    return array(vec3(state.x, value, 1.0), vec3(value, state.y, 1.0));
}

// Forward elimination. Returns `c` and `d` of the back substitution `x[j] = c + d x[j+1]`.
fn forward(j: i32, entry: vec4<real>, is_last: bool, state: ptr<function, vec3<real>>) -> vec4<real> {
    let ground = entry.w + entry.y * (*state).z;
    let inverse = 1.0 / (ground + entry.z);
    (*state).x = (entry.x + entry.y * (*state).x) * inverse;
    (*state).z = ground * inverse;
    return vec4(select(vec2((*state).x, entry.z * inverse), vec2((*state).y, 0.0), is_last), 0.0, 0.0);
}

fn turned(state: vec3<real>) -> vec3<real> {
    return state;
}

fn backward(j: i32, entry: vec4<real>, state: ptr<function, vec3<real>>) -> real {
    (*state).y = entry.x + entry.y * (*state).y;
    return (*state).y;
}

fn park(j: i32, entry: vec4<real>) {
    set_work(index_at(j), entry.y);
}

fn parked(j: i32, value: real) -> vec4<real> {
    return vec4(value, work(index_at(j)), 0.0, 0.0);
}
