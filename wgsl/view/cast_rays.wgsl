// Follows rays to an iso-surface. `CastRays` in src/kernel/view.rs has the method.

alias point = vec3<real>;

// A voxel's values on its low and its high face along z.
struct Corners {
    low: vec4<real>,
    high: vec4<real>,
}

// A depth as a fraction of the way through a voxel, and the value there less the level.
alias probe = vec2<real>;

var<private> direction: point;

fn places_of(node: vec3<i32>) -> point {
    return point(places(node.x), places(params.row_len + node.y), places(2 * params.row_len + node.z));
}

fn either(is_colour: bool, index: i32) -> real {
    if (is_colour) {
        return colours(index);
    }
    return values(index);
}

fn face(is_colour: bool, index: i32) -> vec4<real> {
    let above = index + stride(1);
    return vec4(either(is_colour, index), either(is_colour, index + 1), either(is_colour, above), either(is_colour, above + 1));
}

fn corners_of(is_colour: bool, voxel: vec3<i32>) -> Corners {
    return Corners(face(is_colour, node_index(voxel)), face(is_colour, node_index(voxel) + stride(2)));
}

fn trilinear(corners: Corners, fractions: point) -> real {
    let square = corners.low + fractions.z * (corners.high - corners.low);
    let edge = square.xy + fractions.y * (square.zw - square.xy);
    return edge.x + fractions.x * (edge.y - edge.x);
}

// The position (xyz) and the value (w) at `fractions` of the way through a voxel. The point may lie in a neighbouring voxel.
fn sample_at(is_colour: bool, voxel: vec3<i32>, fractions: point) -> vec4<real> {
    let own = clamp(voxel + vec3<i32>(fractions >= point(1.0)) - vec3<i32>(fractions < point()), vec3(0), params.counts.xyz - 1);
    let within = clamp(fractions - point(own - voxel), point(), point(1.0));
    let low = places_of(own);
    return vec4((low - places_of(voxel)) + within * (places_of(own + 1) - low), trilinear(corners_of(is_colour, own), within));
}

// The unit normal, from central differences. They are continuous, while the trilinear gradient would show facets.
fn normal_at(voxel: vec3<i32>, fractions: point) -> point {
    var gradient = point();
    for (var axis = 0; axis < 3; axis++) { // unroll
        let rise = sample_at(false, voxel, fractions + point(unit(axis))) - sample_at(false, voxel, fractions - point(unit(axis)));
        gradient += point(unit(axis)) * (rise.w / rise[axis]);
    }
    // Scale the gradient first, since its squares could underflow for a quantity in small units.
    gradient /= max(max(abs(gradient.x), abs(gradient.y)), max(abs(gradient.z), real(1e-30)));
    return gradient / sqrt(max(dot(gradient, gradient), real(1e-30)));
}

// The voxel, between `first` and `end`, that contains the ray's point at `depth`.
fn locate(depth: real, first: vec3<i32>, end: vec3<i32>) -> vec3<i32> {
    var low = first;
    var high = end;
    while (any(high - low > vec3(1))) {
        let middle = (low + high) >> vec3(1u);
        let is_beyond = places_of(middle) <= params.eye.xyz + depth * direction;
        high = select(max(middle, low + 1), high, is_beyond);
        low = select(low, middle, is_beyond);
    }
    return low;
}

// A walk through boxes of some voxels: the box that the ray is in, and the depths at which it enters and leaves it.
struct Walk {
    at: vec3<i32>,
    enter: real,
    leave: real,
    // The step to the next box, which is zero at the last.
    stride: vec3<i32>,
}

fn entered(at: vec3<i32>, depth: real, end: real, size: i32, low: vec3<i32>, high: vec3<i32>) -> Walk {
    let is_forward = direction > point();
    let exits = (places_of(min((at + vec3<i32>(is_forward)) * size, params.counts.xyz)) - params.eye.xyz) / direction;
    let exit = min(min(exits.x, exits.y), exits.z);
    let onward = unit(select(select(2, 1, exits.y == exit), 0, exits.x == exit)) * select(vec3(-1), vec3(1), is_forward);
    let next = (at + onward) * size;
    return Walk(at, depth, min(exit, end), onward * i32(exit < end && all(next >= low) && all(next < high)));
}

fn onward(walk: Walk, end: real, size: i32, low: vec3<i32>, high: vec3<i32>) -> Walk {
    return entered(walk.at + walk.stride, max(walk.enter, walk.leave), end, size, low, high);
}

fn is_last(walk: Walk) -> bool {
    return all(walk.stride == vec3(0));
}

// The ray's position within the walk's voxel, at `fraction` of the way from entering to leaving it.
fn fractions_at(walk: Walk, fraction: real) -> point {
    let low = places_of(walk.at);
    let enter = (params.eye.xyz - low) + walk.enter * direction;
    return (enter + fraction * (walk.leave - walk.enter) * direction) / (places_of(walk.at + 1) - low);
}

fn excess(voxel: vec3<i32>) -> Corners {
    let corners = corners_of(false, voxel);
    return Corners(corners.low - params.level, corners.high - params.level);
}

fn straddles(corners: Corners) -> bool {
    return any(max(corners.low, corners.high) > vec4<real>()) && any(min(corners.low, corners.high) <= vec4<real>());
}

// The two probes that bracket the first change of sign, or zeros if the sign does not change.
fn bracket(walk: Walk, corners: Corners) -> vec4<real> {
    let enter = fractions_at(walk, 0.0);
    let path = fractions_at(walk, 1.0) - enter;
    var far = probe(1.0, trilinear(corners, enter + path));
    var found = vec4<real>();
    for (var piece = 0; piece < PIECES; piece++) { // unroll
        let fraction = real(PIECES - 1 - piece) / real(PIECES);
        let near = probe(fraction, trilinear(corners, enter + fraction * path));
        found = select(found, vec4(near, far), (near.y > 0.0) != (far.y > 0.0));
        far = near;
    }
    return found;
}

fn root(ends: vec4<real>) -> real {
    return ends.x + ends.y / (ends.y - ends.w) * (ends.z - ends.x);
}

fn refined(walk: Walk, found: vec4<real>) -> real {
    let corners = excess(walk.at);
    var ends = found;
    for (var round = 0; round < REFINEMENTS; round++) { // unroll
        let middle = probe(root(ends), trilinear(corners, fractions_at(walk, root(ends))));
        ends = select(vec4(ends.xy, middle), vec4(middle, ends.zw), (middle.y > 0.0) == (ends.y > 0.0));
    }
    return root(ends);
}

fn has_level(brick: vec3<i32>) -> bool {
    return ranges(brick_index(brick)) <= params.level && params.level < ranges(brick_index(brick) + 1);
}

@compute @workgroup_size(RAY_TILE, RAY_TILE)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let pixel = vec2<i32>(id.xy);
    if (any(pixel >= params.pixels.xy)) {
        return;
    }
    direction = params.corner.xyz + real(pixel.x) * params.across.xyz + real(pixel.y) * params.down.xyz;
    direction = select(direction, point(1e-20), abs(direction) < point(1e-20));
    let to_low = (params.low.xyz - params.eye.xyz) / direction;
    let to_high = (params.high.xyz - params.eye.xyz) / direction;
    let enters = min(to_low, to_high);
    let leaves = max(to_low, to_high);
    let enter = max(max(enters.x, enters.y), enters.z);
    let end = min(min(leaves.x, leaves.y), leaves.z);

    let counts = params.counts.xyz;
    var bricks = entered(locate(enter, vec3(0), counts) / BRICK, enter, end, BRICK, vec3(0), counts);
    var voxels = Walk();
    var found = vec4<real>();
    var goes_on = enter < end;
    while (goes_on) {
        // All threads first skip their empty bricks, so that they then search their voxels together.
        var is_full = has_level(bricks.at);
        while (!is_full && !is_last(bricks)) {
            bricks = onward(bricks, end, BRICK, vec3(0), counts);
            is_full = has_level(bricks.at);
        }
        let low = bricks.at * BRICK;
        let high = min(low + BRICK, counts);
        voxels = entered(locate(bricks.enter, low, high), bricks.enter, bricks.leave, 1, low, high);
        while (is_full) {
            let corners = excess(voxels.at);
            if (straddles(corners)) {
                found = bracket(voxels, corners);
            }
            if (found.z > 0.0 || is_last(voxels)) {
                break;
            }
            voxels = onward(voxels, bricks.leave, 1, low, high);
        }
        goes_on = found.z == 0.0 && !is_last(bricks);
        bricks = onward(bricks, end, BRICK, vec3(0), counts);
    }

    var seen = vec2<real>();
    var normal = point();
    if (found.z > 0.0) {
        let fraction = refined(voxels, found);
        let fractions = fractions_at(voxels, fraction);
        seen = vec2(voxels.enter + fraction * (voxels.leave - voxels.enter), sample_at(true, voxels.at, fractions).w);
        normal = normal_at(voxels.at, fractions);
    }
    // `pixels.z` is the band's first row.
    let ray = pixel + vec2(0, params.pixels.z);
    set_hits(hit_index(ray, 0), seen.x);
    set_hits(hit_index(ray, 1), seen.y);
    for (var axis = 0; axis < 3; axis++) { // unroll
        set_hits(hit_index(ray, 2 + axis), normal[axis]);
    }
}
