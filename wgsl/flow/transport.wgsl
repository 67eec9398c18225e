// Convection and diffusion of `scalar`, in flux form, so that it is conserved.

fn eddy_diffusion(cell: vec3<i32>, index: i32) -> lanes {
    if (SOURCES_ARE_STAGED) {
        return out(0, index);
    }
    var sum = lanes();
    if (HAS_EDDY_VISCOSITY) {
        for (var axis = 0; axis < DIM; axis++) { // unroll
            let below = (scalar_at(index, -unit(axis)) - scalar(index)) * face_aperture(axis, index, 0);
            let above = (scalar_at(index, unit(axis)) - scalar(index)) * face_aperture(axis, index, 1);
            sum += scalar_difference(axis, cell, index, below, above, params.given_fluxes) / params.prandtl;
        }
    }
    return sum;
}

fn visit(cell: vec3<i32>, index: i32) {
    let kept = history(0, index);
    var terms = Terms(scalar(index), eddy_diffusion(cell, index), lanes(), lanes());
    if (STAGES_SOURCES) {
        set_out(0, index, within_row(cell, terms.tendency, out(0, index)));
        return;
    }
    for (var axis = 0; axis < DIM; axis++) { // unroll
        var line: array<lanes, 5>;
        for (var place = 0; place < 5; place++) { // unroll
            line[place] = scalar_at(index, (place - 2) * unit(axis));
        }
        let low = velocity(axis, index) * select(lanes(1.0), face_aperture(axis, index, 0), MASKS_VELOCITY);
        let high = velocity_at(axis, index, unit(axis)) * select(lanes(1.0), face_aperture(axis, index, 1), MASKS_VELOCITY);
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
    // The cells' inverse heat capacities are stored after the apertures, as if for axis `DIM`.
    terms.tendency *= face_aperture(DIM, index, 0);
    terms.laplacian *= face_aperture(DIM, index, 0);
    store(0, index, outcome_of(0, cell, index, terms, kept));
}
