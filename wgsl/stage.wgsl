// How a stage turns a rate into a new value. Shared by `predict` and `transport`.

fn slope_of(rate: real, laplacian: real) -> real {
    return rate + params.diffusion_in_rate * laplacian;
}

fn increment_of(slope: real, laplacian: real, earlier_slope: real) -> real {
    return params.slope * slope + params.diffusion_in_increment * laplacian + params.history * earlier_slope;
}

fn result_of(field: i32, index: i32, value: real, increment: real) -> real {
    if (INCREMENT_ONLY) {
        return increment;
    }
    return add_dithered(value, increment, index, params.seeds[field]);
}
