// A response is a segment's outgoing flux and first value when nothing enters it; then, for a unit flux into its low end
// and no data, the fraction that passes through and the first value.

// The combined response of two consecutive segments.
fn joined(low: vec4<real>, high: vec4<real>) -> vec4<real> {
    return vec4(high.x + high.z * low.x, low.y + low.z * (high.y + high.w * low.x), low.z * high.z, low.w + low.z * low.z * high.w);
}
