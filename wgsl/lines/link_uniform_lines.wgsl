// The counterpart of `link_lines.wgsl` for the constant-coefficient lines of `tridiagonal.wgsl`.

alias Note = vec4<real>;

var<private> own_line: i32;

fn line_number() -> i32 {
    return params.rank * params.part_lines + own_line;
}

fn four_interfaces(rank: i32) -> Note {
    return Note(note_of(rank, own_line, 0), note_of(rank, own_line, 1), note_of(rank, own_line, 2), note_of(rank, own_line, 3));
}

fn take_item(line: i32) {
    own_line = line;
    prepare();
    var whole = four_interfaces(0);
    for (var rank = 1; rank < params.ranks; rank++) {
        whole = joined(whole, four_interfaces(rank));
    }
    var state = closed(whole);
    // The sum that reaches each block from above replaces its first coefficient. The mean mode's state only passes upwards.
    for (var rank = select(params.ranks - 1, -1, is_mean_mode()); rank >= 0; rank--) {
        let own = four_interfaces(rank);
        set_note_of(rank, own_line, 0, state.y);
        state.y = carry(state.y, own.z, own.x);
    }
    for (var rank = 0; rank < params.ranks; rank++) {
        let own = four_interfaces(rank);
        state.y = select(own.x, state.y, is_mean_mode());
        for (var row = 0; row < 3; row++) { // unroll
            set_note_of(rank, own_line, row, state[row]);
        }
        state = split(own, own, state)[1];
    }
}
