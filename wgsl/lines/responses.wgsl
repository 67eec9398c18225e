// A response is what a segment of a line does by itself: the flux out of its high end and its first value; and what it
// does with a flux of 1 into its low end: the fraction that passes, and its first value.

// Of two segments in a row.
fn joined(low: vec4<real>, high: vec4<real>) -> vec4<real> {
    return vec4(high.x + high.z * low.x, low.y + low.z * (high.y + high.w * low.x), low.z * high.z, low.w + low.z * low.z * high.w);
}
