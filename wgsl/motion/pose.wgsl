// A moving body at one time: see src/geometry/moving/motion.rs.

fn arm_of(point: Point) -> Point {
    let period = params.period.xyz;
    let turns = floor((point - params.middle.xyz) / select(Point(1.0), period, period > Point()) + 0.5);
    return point - turns * period - params.pivot.xyz;
}

fn crossed(a: Point, b: Point) -> Point {
    return a.yzx * b.zxy - a.zxy * b.yzx;
}

fn rigid_velocity(arm: Point) -> Point {
    return params.velocity.xyz + crossed(params.spin.xyz, arm);
}
