// The subgrid models. `EddyViscosity` in src/kernel/turbulence.rs has their formulas.

// `tensor[i][j]` is the entry ij.
alias Tensor = array<vec3<real>, 3>;

// `S:S` for the symmetric part `S` of a tensor, less `shift` on its diagonal.
fn symmetric_square(g: Tensor, shift: real) -> real {
    let normal = vec3(g[0].x, g[1].y, g[2].z) - shift;
    let shear = vec3(g[0].y + g[1].x, g[1].z + g[2].y, g[2].x + g[0].z);
    return dot(normal, normal) + 0.5 * dot(shear, shear);
}

// Vreman's `sqrt(B / g:g)`. By the Cauchy-Binet formula `B` is a sum of squared minors, in which nothing cancels.
fn vreman(g: Tensor, widths: vec3<real>) -> real {
    let areas = widths.yzx * widths.zxy;
    var minors = real(0.0);
    var square = real(0.0);
    for (var i = 0; i < 3; i++) { // unroll
        let scaled = areas * (g[i].yzx * g[(i + 1) % 3].zxy - g[i].zxy * g[(i + 1) % 3].yzx);
        minors += dot(scaled, scaled);
        square += dot(g[i], g[i]);
    }
    return sqrt(minors / square);
}

fn wale(g: Tensor) -> real {
    var squared: Tensor;
    for (var i = 0; i < 3; i++) { // unroll
        squared[i] = g[i].x * g[0] + g[i].y * g[1] + g[i].z * g[2];
    }
    let qq = symmetric_square(squared, (squared[0].x + squared[1].y + squared[2].z) / 3.0);
    let ss = symmetric_square(g, 0.0);
    return qq * sqrt(qq) / (ss * ss * sqrt(ss) + qq * sqrt(sqrt(qq)));
}

fn visit(cell: vec3<i32>, index: i32) {
    var g: Tensor;
    var largest = real(0.0);
    var widths = params.shape.xyz;
    var filter_area = real(1.0);
    for (var j = 0; j < DIM; j++) { // unroll
        widths *= select(vec3<real>(1.0), vec3(relative_width(j, cell[j])), unit(j) == vec3(1));
        filter_area *= select(real(1.0), metric(METRIC_FILTER, j, cell[j]), HAS_METRICS);
        for (var i = 0; i < DIM; i++) { // unroll
            let entry = slope(i, j, cell);
            g[i] += vec3<real>(unit(j)) * entry;
            largest = max(largest, abs(entry));
        }
    }
    // The eddy viscosity is zero where the gradient is zero or underflows.
    if (largest < 1.2e-38) {
        set_out(index, 0.0);
        return;
    }
    for (var i = 0; i < DIM; i++) { // unroll
        g[i] *= 1.0 / largest;
    }
    var scaled: real;
    if (VREMAN) {
        scaled = vreman(g, widths);
    } else if (WALE) {
        scaled = filter_area * wale(g);
    } else {
        scaled = filter_area * sqrt(2.0 * symmetric_square(g, 0.0));
    }
    set_out(index, scaled * largest * params.factor);
}
