//! An expression's values at many points. Each operation is chosen once for all of them, and its loop takes whole vectors.

use super::nodes::{Expression, Node, TIME};
use crate::grid::Point;
use crate::recycled::List;

/// Bits of [`Expression::variables_of`].
const X: u8 = 1;
const Y_AND_Z: u8 = 0b110;

impl Expression {
    /// Fills `values`, which has `count` for each node. `varying` are the variables that differ between the points, and `set`
    /// gives a variable's values. Only the nodes that use a `changed` variable are worked out, or all if that is `None`.
    fn fill(
        &self,
        values: &mut [f64],
        count: usize,
        varying: u8,
        changed: Option<u8>,
        set: impl Fn(usize, &mut [f64]),
    ) {
        for (id, &node) in self.nodes().iter().enumerate() {
            if count == 0 || changed.is_some_and(|changed| self.variables_of(id) & changed == 0) {
                continue;
            }
            let (earlier, own) = values[..(id + 1) * count].split_at_mut(id * count);
            match node {
                Node::Number(bits) => own.fill(f64::from_bits(bits)),
                Node::Variable(variable) => set(variable, own),
                Node::Apply(operation, ids) if self.variables_of(id) & varying == 0 => {
                    own.fill(operation.apply(ids.map(|id| earlier[id * count])))
                }
                Node::Apply(operation, ids) => {
                    operation.apply_to_all(ids.map(|id| &earlier[id * count..][..count]), own)
                }
            }
        }
    }

    fn space_for(&self, count: usize) -> List<f64> {
        std::iter::repeat_n(0.0, self.nodes().len() * count).collect()
    }

    pub fn evaluate_all(&self, points: &[Point], time: f64) -> List<f64> {
        let (count, mut values) = (points.len(), self.space_for(points.len()));
        let varies = |&axis: &usize| points.iter().any(|point| point[axis] != points[0][axis]);
        self.fill(&mut values, count, (0..3).filter(varies).map(|axis| 1 << axis).sum(), None, |variable, own| {
            own.iter_mut()
                .zip(points)
                .for_each(|(value, point)| *value = if variable == TIME { time } else { point[variable] })
        });
        values.drain(..(self.nodes().len() - 1) * count);
        values
    }

    /// At the same `xs` in each row, given by its y and z. What depends on x alone is worked out once.
    pub fn evaluate_rows(
        &self,
        xs: &[f64],
        rows: impl Iterator<Item = [f64; 2]>,
        time: f64,
        mut sink: impl FnMut(usize, &[f64]),
    ) {
        let mut values = self.space_for(xs.len());
        for (number, [y, z]) in rows.enumerate() {
            self.fill(&mut values, xs.len(), X, (number > 0).then_some(Y_AND_Z), |variable, own| match variable {
                0 => own.copy_from_slice(xs),
                _ => own.fill([y, z, time][variable - 1]),
            });
            sink(number, &values[values.len() - xs.len()..]);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::case::expression::parsed;

    #[test]
    fn rows_have_the_values_of_their_points() {
        let (xs, rows) = ([0.1, 0.7, -0.4], [[0.2, 0.3], [0.9, 0.3], [0.9, -1.0]]);
        for text in ["sin(x)*cos(y)*cos(z)", "t*x", "2", "z", "if(x > y, exp(t - z), x^2) + atan2(x, y)"] {
            let (expression, mut found) = (parsed(text), vec![]);
            expression.evaluate_rows(&xs, rows.into_iter(), 1.5, |_, values| found.extend_from_slice(values));
            let points = rows.into_iter().flat_map(|[y, z]| xs.map(|x| [x, y, z]));
            assert_eq!(found, points.map(|point| expression.evaluate(point, 1.5)).collect::<Vec<_>>(), "{text}");
        }
    }
}
