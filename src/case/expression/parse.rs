//! A recursive-descent parser with the precedence of mathematics: `-x^2` is negative and `2^3^2`
//! is 512. The expression crates we tried bind a sign tighter than a power.

use super::nodes::{Builder, Expression, Id};
use super::operation::Operation;
use super::parameters::Parameters;
use super::symbols::{FUNCTIONS, SYMBOLS, is_in_name};

const MAX_LENGTH: usize = 2000;
/// Shader compilers limit nesting too.
const MAX_DEPTH: usize = 50;

type Parsed = Result<Id, String>;

pub fn parse(text: &str, parameters: &Parameters) -> Result<Expression, String> {
    if text.len() > MAX_LENGTH {
        return Err(format!("the expression has {} characters; shorten it to {MAX_LENGTH}", text.len()));
    }
    // Word processors and typeset formulas give these in place of the ASCII signs.
    let plain = text.replace(['−', '–'], "-").replace(['×', '·'], "*").replace('π', "pi").replace("**", "^");
    let plain = plain.replace('≤', "<=").replace('≥', ">=");
    let mut parser = Parser { rest: &plain, depth: 0, parameters, builder: Builder::default() };
    let expression = parser.comparison()?;
    match parser.peek() {
        None => Ok(parser.builder.finish(expression)),
        Some(',') => Err("it has a comma; write decimals with a point and no thousands separator".into()),
        Some(_) => Err(parser.expected("an operator (write products with *)")),
    }
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
    parameters: &'a Parameters,
    builder: Builder,
}

impl<'a> Parser<'a> {
    fn folded(&mut self, operation: Operation, arguments: &[Id]) -> Parsed {
        let id = self.builder.apply(operation, arguments);
        self.builder.constant(id).map_or(Ok(id), |value| self.finite(value))
    }

    fn finite(&mut self, value: f64) -> Parsed {
        value.is_finite().then(|| self.builder.number(value)).ok_or(format!("it comes to {value}; give a finite value"))
    }

    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn eat(&mut self, symbol: char) -> bool {
        let found = self.peek() == Some(symbol);
        if found {
            self.take(symbol.len_utf8());
        }
        found
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest;
        taken
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.chars().take(12).collect::<String>() {
            next if next.is_empty() => format!("expected {what} at the end"),
            next if next.starts_with(['=', '!', '&', '|']) => {
                "the comparisons are <, <=, > and >=; join two with * for \"and\", or with max for \"or\"".into()
            }
            next => format!("expected {what} before {next:?}"),
        }
    }

    fn chain(&mut self, operators: [(char, Operation); 2], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut expression = operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(symbol, _)| self.eat(*symbol)) {
            let next = operand(self)?;
            expression = self.folded(operation, &[expression, next])?;
        }
        Ok(expression)
    }

    /// A comparison is 1 where it holds and 0 elsewhere. A chain such as `0 < x < 1` holds where each link does.
    fn comparison(&mut self) -> Parsed {
        let (mut left, mut chain) = (self.sum()?, None);
        while let Some(symbol) = ['<', '>'].into_iter().find(|&symbol| self.eat(symbol)) {
            let is_strict = !self.eat('=');
            let right = self.sum()?;
            let mut pair = [left, right];
            // a > b is the opposite of b >= a.
            if (symbol == '>') == is_strict {
                pair.reverse();
            }
            let difference = self.folded(Operation::Subtract, &pair)?;
            let mut link = self.folded(Operation::Step, &[difference])?;
            if is_strict {
                let one = self.builder.number(1.0);
                link = self.folded(Operation::Subtract, &[one, link])?;
            }
            chain = Some(match chain {
                Some(earlier) => self.folded(Operation::Multiply, &[earlier, link])?,
                None => link,
            });
            left = right;
        }
        Ok(chain.unwrap_or(left))
    }

    fn sum(&mut self) -> Parsed {
        self.chain([('+', Operation::Add), ('-', Operation::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain([('*', Operation::Multiply), ('/', Operation::Divide)], Self::signed)
    }

    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!("the expression nests more than {MAX_DEPTH} deep; flatten it"));
        }
        let expression = if self.eat('-') {
            self.signed().and_then(|operand| self.folded(Operation::Negate, &[operand]))
        } else if self.eat('+') {
            self.signed()
        } else {
            let base = self.atom()?;
            if self.eat('^') {
                self.signed().and_then(|power| self.folded(Operation::Power, &[base, power]))
            } else {
                Ok(base)
            }
        };
        self.depth -= 1;
        expression
    }

    fn atom(&mut self) -> Parsed {
        match self.peek() {
            Some('(') => self.arguments(1, "a bracket").map(|inside| inside[0]),
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() => self.name(),
            _ => Err(self.expected("a number, a name or a bracket")),
        }
    }

    fn arguments(&mut self, count: usize, owner: &str) -> Result<Vec<Id>, String> {
        if !self.eat('(') {
            return Err(self.expected(&format!("( after {owner}")));
        }
        let mut arguments = vec![self.comparison()?];
        while self.eat(',') {
            arguments.push(self.comparison()?);
        }
        if !self.eat(')') {
            return Err(self.expected(") or an operator"));
        }
        if arguments.len() != count {
            let given = arguments.len();
            return Err(format!(
                "{owner} takes {count} value(s), not {given}; write decimals with a point, not a comma"
            ));
        }
        Ok(arguments)
    }

    fn number(&mut self) -> Parsed {
        let bytes = self.rest.as_bytes();
        let belongs = |at: usize| match bytes[at] {
            b'0'..=b'9' | b'.' | b'e' | b'E' => true,
            b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E'),
            _ => false,
        };
        let digits = self.take((0..bytes.len()).take_while(|&at| belongs(at)).count());
        self.finite(digits.parse().map_err(|_| format!("{digits:?} is not a number"))?)
    }

    fn name(&mut self) -> Parsed {
        let word = self.take(self.rest.find(|c| !is_in_name(c)).unwrap_or(self.rest.len()));
        if let Some(value) = self.parameters.get(word) {
            return Ok(self.builder.number(value));
        }
        let name = word.to_lowercase();
        if let Some(&(_, operation)) = FUNCTIONS.iter().find(|function| function.0 == name) {
            return self.arguments(operation.arity(), &name).and_then(|arguments| self.folded(operation, &arguments));
        }
        if let Some((_, node)) = SYMBOLS.into_iter().find(|symbol| symbol.0 == name) {
            return Ok(self.builder.add(node));
        }
        match name.as_str() {
            "nan" | "inf" | "infinity" => Err(format!("{name} is not finite; give a finite value")),
            _ => {
                let functions = FUNCTIONS.map(|function| function.0).join(", ");
                let symbols = SYMBOLS
                    .map(|symbol| symbol.0)
                    .into_iter()
                    .chain(self.parameters.names())
                    .collect::<Vec<_>>()
                    .join(", ");
                Err(format!(
                    "the name {word:?} is unknown; define it under parameters, or use {symbols} or one of {functions}"
                ))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Expression, String> {
        super::parse(text, &Parameters::default())
    }

    #[test]
    fn precedence_is_that_of_mathematics() {
        for (text, value) in [
            ("-x^2", -9.0),
            ("1/2", 0.5),
            ("2^3^2", 512.0),
            ("2**-1", 0.5),
            ("8/2/2 - 1 - 1", 0.0),
            ("(-x)^3", -27.0),
            ("1e-1*t + 2E+1", 20.5),
            ("MAX(x, y) * min(1, cos(PI))", -4.0),
            ("−2 × step(y - x)", -2.0),
            ("(x < 3) + 2*(x <= 3) + 4*(x > 3) + 8*(x >= 3) + 16*(y > x) + 32*(y ≤ x)", 26.0),
            ("(1 < x < 2) + 2*(2 < x + 1 <= y)", 2.0),
            ("if(x > 5, sqrt(-x), 7) + if(t, 1, 2)", 8.0),
            ("mod(-x, 2) + floor(-x/2) + sign(-y) + sign(0)", -2.0),
            ("(atan2(x, -x) + atan(1) + asin(1) + acos(0))/pi + erf(9)", 3.0),
        ] {
            assert_eq!(parse(text).unwrap().evaluate([3.0, 4.0, 0.0], 5.0), value, "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        let deep = "(".repeat(60) + "1" + &")".repeat(60);
        for (text, cause) in [
            ("0,5", "comma"),
            ("2x", "*"),
            ("1/0", "finite"),
            ("sine(x)", "sine"),
            ("min(1)", "2 value"),
            ("x == 1", "comparisons"),
            ("(1", ")"),
            (&deep, "nests"),
            (&"1+".repeat(2000), "shorten"),
        ] {
            assert!(parse(text).unwrap_err().contains(cause), "{text}");
        }
    }

    #[test]
    fn random_text_is_parsed_or_refused() {
        let pieces =
            ["x", "t", "1", ".", "e", "-", "+", "*", "^", "(", ")", ",", "sin", "max", "<", "=", "if", "é", " ", "π"];
        let mut random = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..50_000 {
            let text: String = (0..random.usize(..9)).map(|_| random.choice(pieces).unwrap()).collect();
            match parse(&text) {
                Ok(expression) => {
                    assert!(expression.constant().is_none_or(f64::is_finite), "{text}");
                    accepted += 1;
                }
                Err(message) => assert!(!message.is_empty()),
            }
        }
        assert!(accepted > 1000);
    }
}
