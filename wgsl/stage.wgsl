// How a stage turns a rate into a new value. Shared by `predict` and `transport`.

// A field's terms. `rate` leaves out diffusion, and `push` goes straight into the increment.
struct Terms {
    value: lanes,
    rate: lanes,
    laplacian: lanes,
    push: lanes,
}

fn finish(field: i32, cell: vec3<i32>, index: i32, terms: Terms) {
    let slope = terms.rate + params.diffusion_in_rate * terms.laplacian;
    var result = params.slope * slope + params.diffusion_in_increment * terms.laplacian + terms.push;
    if (READS_HISTORY) {
        result += params.history * history(field, index);
    }
    if (KEEPS_SLOPE) {
        set_history(field, index, within_row(cell, slope, history(field, index)));
    }
    if (!INCREMENT_ONLY) {
        result = add_dithered(terms.value, result, index, params.seeds[field]);
    }
    set_out(field, index, within_row(cell, result, out(field, index)));
}
