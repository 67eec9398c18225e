// Solves the reduced system that couples the blocks, one line per thread: the twin of src/cpu/lines/link_lines.rs.

fn four_interfaces(rank: i32, line: i32) -> vec4<real> {
    return vec4(note_of(rank, line, 0), note_of(rank, line, 1), note_of(rank, line, 2), note_of(rank, line, 3));
}

fn answer(rank: i32, line: i32, values: vec3<real>) {
    for (var row = 0; row < 3; row++) { // unroll
        set_note_of(rank, line, row, values[row]);
    }
}

fn link_factorised(line: i32) {
    var whole = four_interfaces(0, line);
    for (var rank = 1; rank < params.ranks; rank++) {
        whole = joined(whole, four_interfaces(rank, line));
    }
    let entry = params.closures + select(params.rank * params.part_lines + line, 0, params.lines == 1);
    let leaving = whole.x + params.seam * whole.y;
    var value = leaving * table(entry);
    var flux = params.seam * value;
    for (var rank = 0; rank < params.ranks; rank++) {
        let response = four_interfaces(rank, line);
        set_note_of(rank, line, 0, flux);
        flux = response.x + response.z * flux;
    }
    for (var rank = params.ranks - 1; rank >= 0; rank--) {
        let response = four_interfaces(rank, line);
        answer(rank, line, vec3(response.x, value, leaving * table(entry + params.lines)));
        value = response.y + response.w * response.x + response.z * value;
    }
}

fn is_periodic() -> bool {
    return params.grid.periodic[DIM - 1] != 0;
}

// The equation of a block's last entry: its couplings to the previous block, the next and itself, and its right-hand side.
fn equation(rank: i32, line: i32) -> vec4<real> {
    let next = (rank + 1) % params.ranks;
    let own = four_interfaces(rank, line);
    let theirs = vec3(note_of(next, line, 4), note_of(next, line, 5), note_of(next, line, 6));
    let beyond = own.w * select(vec3<real>(1.0, 0.0, 0.0), theirs, next > 0 || is_periodic());
    let below = select(vec2(0.0, own.y), vec2(own.y, 0.0), rank > 0 || is_periodic());
    // The coupling to itself is below 1 only in the padding between rows.
    return vec4(below.x, beyond.y, max(own.x + beyond.x + below.y, 1.0), own.z + beyond.z);
}

// Solves for the blocks' last entries by the method that src/cpu/bodies/body_lines.rs uses for a periodic line.
fn link_between_bodies(line: i32) {
    let end = params.ranks - 1;
    var loss = real(1.0);
    var last = vec2<real>();
    for (var rank = 0; rank < end; rank++) {
        let entry = equation(rank, line);
        let ground = entry.z + entry.x * loss;
        let inverse = 1.0 / (ground + entry.y);
        loss = ground * inverse;
        last = (entry.wz + entry.x * last) * inverse;
        answer(rank, line, vec3(last, entry.y * inverse));
    }
    var next = vec2<real>();
    for (var rank = end - 1; rank >= 0; rank--) {
        let kept = four_interfaces(rank, line);
        next = kept.xy + kept.z * next;
        answer(rank, line, vec3(next, kept.z));
    }
    let entry = equation(end, line);
    let sums = entry.wz + entry.x * last + entry.y * next;
    let level = sums.x / sums.y;
    var before = select(real(0.0), level, is_periodic());
    for (var rank = 0; rank <= end; rank++) {
        let kept = four_interfaces(rank, line);
        let own = select(level, kept.x + level * (1.0 - kept.y), rank < end);
        answer(rank, line, vec3(before, own, kept.z));
        before = own;
    }
}

fn take_item(line: i32) {
    if (HAS_TABLE) {
        link_factorised(line);
    } else {
        link_between_bodies(line);
    }
}
