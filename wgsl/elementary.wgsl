// Elementary functions to the precision of `real`. WGSL's own may be off by 2^-11, are undefined for
// a negative base, and do not exist in f64.

fn not_a_number() -> real {
    return real(bitcast<f32>(0x7fc00000u | params.zero));
}

fn two_to_the(exponent: i32) -> real {
    return real(bitcast<f32>(u32(clamp(exponent, -126, 127) + 127) << 23u));
}

// sin(x + quarter_turns * pi / 2)
fn shifted_sine(x: real, quarter_turns: i32) -> real {
    let turns = floor(x * 0.63661977236758134 + 0.5);
    let rest = (x - turns * 1.5703125) - turns * 4.8382679489661923e-4;
    let quadrant = i32(turns) + quarter_turns;
    let odd = 1 - (quadrant & 1);
    var series = real(1.0);
    for (var n = 16 + odd; n > 1; n -= 2) {
        series = 1.0 - series * rest * rest / real(n * (n - 1));
    }
    series *= select(real(1.0), rest, odd == 1);
    return select(series, -series, (quadrant & 2) != 0);
}

fn exponential(x: real) -> real {
    let limit = select(real(170.0), real(88.0), SINGLE_PRECISION);
    let bounded = clamp(x, -limit, limit);
    let twos = floor(bounded * 1.4426950408889634 + 0.5);
    let rest = (bounded - twos * 0.693359375) + twos * 2.1219444005469058e-4;
    var series = real(1.0);
    for (var n = 13; n > 0; n--) {
        series = 1.0 + series * rest / real(n);
    }
    let half = i32(twos) / 2;
    return series * two_to_the(half) * two_to_the(i32(twos) - half);
}

fn logarithm(x: real) -> real {
    if (x <= 0.0) {
        return select(not_a_number(), real(-1e30), x == 0.0);
    }
    let twos = i32(bitcast<u32>(f32(x) * 1.4142135) >> 23u) - 127;
    let mantissa = x * two_to_the(-twos);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    var series = real(0.0);
    for (var n = 21; n > 0; n -= 2) {
        series = series * ratio * ratio + 1.0 / real(n);
    }
    return 2.0 * ratio * series + real(twos) * 0.69314718055994531;
}

fn power(base: real, exponent: real) -> real {
    let whole = floor(exponent) == exponent;
    if (whole && abs(exponent) <= 16.0) {
        var product = real(1.0);
        for (var n = 0; n < i32(abs(exponent)); n++) {
            product *= base;
        }
        return select(product, 1.0 / product, exponent < 0.0);
    }
    if (base == 0.0 || (base < 0.0 && !whole)) {
        return select(not_a_number(), real(0.0), base == 0.0 && exponent > 0.0);
    }
    let size = exponential(exponent * logarithm(abs(base)));
    return select(size, -size, base < 0.0 && (i32(exponent) & 1) == 1);
}

fn square_root(x: real) -> real {
    return select(sqrt(abs(x)), not_a_number(), x < 0.0);
}

// sinh, for a sign of -1, or cosh.
fn hyperbolic(x: real, parity: real) -> real {
    return 0.5 * (exponential(x) + parity * exponential(-x));
}

fn hyperbolic_tangent(x: real) -> real {
    let decayed = exponential(-2.0 * abs(x));
    return select(real(1.0), real(-1.0), x < 0.0) * (1.0 - decayed) / (1.0 + decayed);
}
