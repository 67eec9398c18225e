// Convection and diffusion of `scalar`, in flux form, so that it is conserved.

fn visit(cell: vec3<i32>, index: i32) {
    var terms = Terms(scalar(index), lanes(), lanes(), lanes());
    for (var axis = 0; axis < DIM; axis++) { // unroll
        var line: array<lanes, 5>;
        for (var place = 0; place < 5; place++) { // unroll
            line[place] = scalar_at(index, (place - 2) * unit(axis));
        }
        let low = velocity(axis, index);
        let high = velocity_at(axis, index, unit(axis));
        var outflow = 0.5 * (high * (line[2] + line[3]) - low * (line[1] + line[2]));
        if (UPWIND) {
            outflow = upwind_outflow(line, low, high);
        }
        if (COMPENSATED) {
            outflow -= line[2] * (high - low);
        }
        let below = (line[1] - line[2]) * face_aperture(axis, index, 0);
        let above = (line[3] - line[2]) * face_aperture(axis, index, 1);
        terms.tendency -= outflow * inverse_width(cell, axis);
        terms = diffused(terms, axis, second_difference(cell, FIRST_SCALAR, axis, below, above));
    }
    finish(0, cell, index, terms);
}
