// How a stage turns a tendency into a new value. Shared by `predict` and `transport`.

// A field's terms. `tendency` leaves out diffusion, and `push` goes straight into the increment.
struct Terms {
    value: lanes,
    tendency: lanes,
    laplacian: lanes,
    push: lanes,
}

// Adds the second difference along one axis to the Laplacian or, if that axis is explicit, to the tendency.
fn diffused(terms: Terms, axis: i32, difference: lanes) -> Terms {
    if (((EXPLICIT_AXES >> u32(axis)) & 1) == 1) {
        return Terms(terms.value, terms.tendency + params.diffusivity * difference, terms.laplacian, terms.push);
    }
    return Terms(terms.value, terms.tendency, terms.laplacian + difference, terms.push);
}

// What a stage stores of a field.
struct Outcome {
    history: lanes,
    value: lanes,
}

// `kept` is the field's earlier tendency. A kernel loads it first, because drivers do not move loads, and a
// thread that waits for memory once is much faster than one that waits several times.
fn outcome_of(field: i32, cell: vec3<i32>, index: i32, terms: Terms, kept: lanes) -> Outcome {
    let whole = terms.tendency + params.diffusion_in_tendency * terms.laplacian;
    var result = params.tendency * whole + params.diffusion_in_increment * terms.laplacian + terms.push;
    if (READS_HISTORY) {
        result += params.history * kept;
    }
    if (!INCREMENT_ONLY) {
        result = add_dithered(terms.value, result, index, params.seeds[field]);
    }
    return Outcome(within_row(cell, whole, kept), within_row(cell, result, out(field, index)));
}

fn store(field: i32, index: i32, outcome: Outcome) {
    if (KEEPS_TENDENCY) {
        set_history(field, index, outcome.history);
    }
    set_out(field, index, outcome.value);
}
