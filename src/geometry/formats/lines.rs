//! The lines and the numbers of a text file.

/// What is wrong with a file and how to mend it, as the end of a sentence that has named the file.
pub type Fault = String;

/// A line that is not blank.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// The line's number, counted from 1.
    pub number: usize,
    pub text: &'a str,
}

/// The non-blank lines, ended by LF, CRLF or CR. A Ctrl-Z or NULs, as old editors and fixed-size buffers leave, are trimmed.
pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let all = text.lines().flat_map(|line| line.split('\r'));
    let trimmed =
        all.map(|line| line.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{feff}')));
    (1..).zip(trimmed).filter(|(_, text)| !text.is_empty()).map(|(number, text)| Line { number, text })
}

/// Parses a finite number, accepting Fortran's `D` exponent and the Unicode minus sign.
pub fn number(word: &str) -> Option<f64> {
    let plain = || word.replace(['D', 'd'], "e").replace('\u{2212}', "-").parse();
    word.parse().or_else(|_| plain()).ok().filter(|value: &f64| value.is_finite())
}

pub fn has_decimal_comma(word: &str) -> bool {
    word.split_once(',').is_some_and(|(whole, part)| {
        !word.contains('.')
            && part.starts_with(|c: char| c.is_ascii_digit())
            && number(&format!("{whole}.{part}")).is_some()
    })
}

impl Line<'_> {
    pub fn fault(&self, cause: &str) -> Fault {
        format!("whose line {}, {:?}, {cause}", self.number, self.text.chars().take(60).collect::<String>())
    }

    pub fn decimal_comma(&self) -> Fault {
        self.fault("has decimal commas, which could be mistaken for separators; save it with decimal points, as in 0.5")
    }

    /// Parses the first three of `words` as a point's coordinates.
    pub fn point<'a>(&self, mut words: impl Iterator<Item = &'a str>) -> Result<[f64; 3], Fault> {
        let mut next = || match words.next() {
            Some(word) if has_decimal_comma(word) => Err(self.decimal_comma()),
            Some(word) => {
                number(word).ok_or_else(|| self.fault("has a coordinate that is not a finite number; export it again"))
            }
            None => Err(self.fault("has under three coordinates, so it may be truncated; export it again")),
        };
        Ok([next()?, next()?, next()?])
    }
}
