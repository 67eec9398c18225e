// Computes a side's boundary values as a weighted sum of steady shapes.

fn take_item(entry: i32) {
    var sum = select(real(0.0), out(params.starts.y + entry), KEEP);
    for (var number = 0; number < params.count; number++) {
        sum += params.weights[number / 4][number % 4] * shapes(params.starts.x + number * params.items + entry);
    }
    set_out(params.starts.y + entry, sum);
}
