// The momentum predictor, for each component that `out` has. `scalar` is the temperature, and
// `phi` the pressure.

// The convection of `component` along `axis`, times the control volume's length along `axis`.
// `own` is the component at the five faces along `axis` that are centred on this one.
fn convection(component: i32, axis: i32, cell: vec3<i32>, index: i32, own: array<lanes, 5>) -> lanes {
    // Twice the velocity through the low and high side of the face's control volume.
    var low = own[1] + own[2];
    var high = own[2] + own[3];
    if (axis != component) {
        low = face_sum(cell, component, velocity_at(axis, index, -unit(component)), velocity(axis, index));
        high = face_sum(cell, component, velocity_at(axis, index, unit(axis) - unit(component)), velocity_at(axis, index, unit(axis)));
    }
    if (UPWIND) {
        return 0.5 * upwind_outflow(own, low, high);
    }
    if (ADVECTIVE) {
        return select(0.25 * (low + high), own[2], axis == component) * 0.5 * (own[3] - own[1]);
    }
    return 0.25 * (high * (own[2] + own[3]) - low * (own[1] + own[2]));
}

// The body force plus the divergence of the subgrid stress.
fn sources_of(component: i32, cell: vec3<i32>, index: i32) -> lanes {
    if (SOURCES_ARE_STAGED) {
        return out(component, index);
    }
    var sum = force(component, index);
    if (HAS_EDDY_VISCOSITY) {
        for (var axis = 0; axis < DIM; axis++) { // unroll
            sum += stress_difference(component, axis, cell, index);
        }
    }
    return sum;
}

fn momentum_terms(component: i32, cell: vec3<i32>, index: i32) -> Terms {
    var terms = Terms(velocity(component, index), params.uniform_force[component] + sources_of(component, cell, index), lanes(), lanes());
    for (var axis = 0; axis < DIM; axis++) { // unroll
        var own: array<lanes, 5>;
        for (var place = 0; place < 5; place++) { // unroll
            own[place] = velocity_at(component, index, (place - 2) * unit(axis));
        }
        terms = diffused(terms, axis, second_difference(cell, component, axis, own[1] - own[2], own[3] - own[2]));
        terms.tendency -= convection(component, axis, cell, index, own) * inverse_edge(cell, component, axis);
    }
    if (HAS_SCALAR) {
        terms.tendency += 0.5 * params.buoyancy[component] * face_sum(cell, component, scalar_at(index, -unit(component)), scalar(index));
    }
    terms.push = params.pressure * inverse_gap(cell, component, 0) * phi_drop(cell, index, component);
    return terms;
}

fn visit(cell: vec3<i32>, index: i32) {
    if (STAGES_SOURCES) {
        for (var component = 0; component < DIM; component++) { // unroll
            set_out(component, index, within_row(cell, sources_of(component, cell, index), out(component, index)));
        }
        return;
    }
    var kept: array<lanes, DIM>;
    for (var component = 0; component < DIM; component++) { // unroll
        kept[component] = history(component, index);
    }
    // All loads come before the first store, so that the components can share them.
    var outcomes: array<Outcome, DIM>;
    for (var component = 0; component < DIM; component++) { // unroll
        outcomes[component] = outcome_of(component, cell, index, momentum_terms(component, cell, index), kept[component]);
    }
    for (var component = 0; component < DIM; component++) { // unroll
        if (has_out(component)) {
            store(component, index, outcomes[component]);
        }
    }
}
