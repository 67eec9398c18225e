// For the line solves whose interface coefficients are four numbers, and whose sweeps keep nothing but the value.

alias Note = vec4<real>;

const CHANGES_DATA = false;

fn as_note(state: vec3<real>) -> Note {
    return Note(state, 0.0);
}

fn as_state(stored: Note) -> vec3<real> {
    return stored.xyz;
}

fn publish(whole: Note) {
    for (var row = 0; row < 4; row++) { // unroll
        set_note(line_number(), row, whole[row]);
    }
}

fn park(j: i32, entry: vec4<real>) {}

fn parked(j: i32, value: real) -> vec4<real> {
    return entry_at(j, value);
}
