//! Applies a shader's constants to its text, where a driver would do that too late or not at all.

use super::variant::{Constant, Variant};

/// The number of `following` lines in the block that `opening` begins.
fn block_len(opening: &str, following: &[&str]) -> usize {
    let closing = format!("{}}}", &opening[..opening.len() - opening.trim_start().len()]);
    following.iter().position(|line| line.starts_with(&closing)).expect("a block closes at its own indentation")
}

/// Whether the line opens an `if` that a constant of the `header` rules out.
fn is_dead_branch(line: &str, header: &str) -> bool {
    let condition = line.trim_start().strip_prefix("if (").and_then(|rest| rest.strip_suffix(") {"));
    let is_false = |term: &str| {
        let (name, value) = term.strip_prefix('!').map_or((term, false), |name| (name, true));
        header.contains(&format!("const {name} = {value};"))
    };
    condition.is_some_and(|condition| {
        !condition.contains("||") && !condition.contains("!(") && condition.split(" && ").any(is_false)
    })
}

/// The lines of `text`, with each dead branch emptied. A driver would inline all its calls before it saw that it is dead.
pub fn without_dead_branches<'a>(text: &'a str, header: &str) -> Vec<&'a str> {
    let (mut lines, mut number): (Vec<&str>, _) = (text.lines().collect(), 0);
    while let Some([line, following @ ..]) = lines.get(number..) {
        let dead = if is_dead_branch(line, header) { block_len(line, following) } else { 0 };
        number += 1;
        lines.drain(number..number + dead);
    }
    lines
}

/// Copies `lines`, and writes out each `for (var i = 0; i < COUNT; i++) { // unroll`.
///
/// wgpu adds a guard counter to every loop, which keeps drivers from unrolling it themselves.
pub fn unroll(text: &mut String, mut lines: &[&str], variant: &Variant) {
    while let [line, rest @ ..] = lines {
        lines = rest;
        if !line.ends_with("{ // unroll") {
            text.extend([line, "\n"]);
            continue;
        }
        let words: Vec<&str> = line.split([' ', ';']).filter(|word| !word.is_empty()).collect();
        let (variable, bound) = (words[2], words[7]);
        let count = match variant.constants.iter().find(|constant| constant.0.eq_ignore_ascii_case(bound)) {
            Some((_, Constant::Integer(count))) => *count,
            _ => bound.parse().expect("an unrolled loop counts to a literal or one of the kernel's constants"),
        };
        let end = block_len(line, rest);
        for value in 0..count {
            *text += &format!("{{ let {variable} = {value};\n");
            unroll(text, &rest[..end], variant);
            *text += "}\n";
        }
        lines = &rest[end + 1..];
    }
}
