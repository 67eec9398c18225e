//! A parsed expression, and its value.
//!
//! It is a list of nodes, each after its arguments. A part that occurs twice is stored and evaluated once, so a
//! derivative, which reuses many parts, costs a small multiple of its function.

use super::operation::Operation;
use crate::grid::Point;
use crate::recycled::List;
use foldhash::HashMap;

/// The index of `t` among the variables, after the coordinates.
pub const TIME: usize = 3;

/// A node's place in the list.
pub type Id = usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an f64.
    Number(u64),
    Variable(usize),
    /// The last argument is repeated to fill the three places.
    Apply(Operation, [Id; 3]),
}

/// An expression with its constant parts folded. Its value is that of its last node.
#[derive(Debug, Clone, PartialEq)]
pub struct Expression {
    nodes: Vec<Node>,
    variables: Vec<u8>,
}

impl Expression {
    pub fn number(value: f64) -> Self {
        Self { nodes: vec![Node::Number(value.to_bits())], variables: vec![0] }
    }

    pub fn variable(variable: usize) -> Self {
        Self { nodes: vec![Node::Variable(variable)], variables: vec![1 << variable] }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Gives each node a value from those of the nodes before it.
    #[inline]
    pub fn fold<T: 'static>(&self, mut value_of: impl FnMut(Node, &[T]) -> T) -> List<T> {
        let mut values = List::default();
        for &node in &self.nodes {
            let value = value_of(node, &values);
            values.push(value);
        }
        values
    }

    /// The value of each node.
    pub fn values(&self, at: Point, time: f64) -> List<f64> {
        self.fold(|node, earlier: &[f64]| match node {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Variable(TIME) => time,
            Node::Variable(axis) => at[axis],
            Node::Apply(operation, [a, b, c]) => operation.apply([earlier[a], earlier[b], earlier[c]]),
        })
    }

    pub fn evaluate(&self, at: Point, time: f64) -> f64 {
        self.constant().unwrap_or_else(|| self.values(at, time)[self.nodes.len() - 1])
    }

    /// A bit for each variable that a node uses.
    pub fn variables_of(&self, id: Id) -> u8 {
        self.variables[id]
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.variables[self.nodes.len() - 1] >> variable & 1 == 1
    }

    pub fn varies_in_space(&self) -> bool {
        (0..3).any(|axis| self.uses(axis))
    }

    pub fn constant(&self) -> Option<f64> {
        if let [Node::Number(bits)] = self.nodes[..] { Some(f64::from_bits(bits)) } else { None }
    }

    /// `operation` on two expressions.
    pub fn join(&self, operation: Operation, other: &Self) -> Self {
        let (mut builder, first) = Builder::from(self);
        let second = builder.insert(other, [None; 4]);
        let joined = builder.apply(operation, &[first, second]);
        builder.finish(joined)
    }

    /// With numbers in place of some variables.
    pub fn given(&self, values: [Option<f64>; 4]) -> Self {
        let mut builder = Builder::default();
        let root = builder.insert(self, values);
        builder.finish(root)
    }

    /// At one time, as a function of the place.
    pub fn at_time(&self, time: f64) -> Self {
        self.given([None, None, None, Some(time)])
    }

    /// At one place, as a function of the time.
    pub fn at_point(&self, [x, y, z]: Point) -> Self {
        self.given([Some(x), Some(y), Some(z), None])
    }
}

/// Makes expressions node by node.
#[derive(Default)]
pub struct Builder {
    nodes: Vec<Node>,
    /// As in [`Expression::variables_of`].
    variables: Vec<u8>,
    known: HashMap<Node, Id>,
}

impl Builder {
    /// One that holds an expression's nodes under their own ids, and the id of the whole.
    pub fn from(expression: &Expression) -> (Self, Id) {
        let mut builder = Self::default();
        expression.nodes.iter().for_each(|&node| _ = builder.add(node));
        (builder, expression.nodes.len() - 1)
    }

    pub fn add(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            self.variables.push(match node {
                Node::Number(_) => 0,
                Node::Variable(variable) => 1 << variable,
                Node::Apply(_, [a, b, c]) => self.variables[a] | self.variables[b] | self.variables[c],
            });
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.add(Node::Number(value.to_bits()))
    }

    pub fn constant(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.nodes[id] { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn uses_time(&self, id: Id) -> bool {
        self.variables[id] >> TIME == 1
    }

    pub fn uses_space(&self, id: Id) -> bool {
        self.variables[id] & !(1 << TIME) != 0
    }

    /// It leaves out the work that a constant makes idle.
    pub fn apply(&mut self, operation: Operation, arguments: &[Id]) -> Id {
        use Operation::*;
        let ids @ [a, b, c] = [0, 1, 2].map(|place| arguments[place.min(arguments.len() - 1)]);
        match (operation, ids.map(|id| self.constant(id))) {
            (_, [Some(a), Some(b), Some(c)]) => self.number(operation.apply([a, b, c])),
            (Add | Subtract, [_, Some(0.0), _]) | (Multiply | Divide | Power, [_, Some(1.0), _]) => a,
            (Add, [Some(0.0), ..]) | (Multiply, [Some(1.0), ..]) => b,
            // A product whose first factor is zero vanishes, even where the second is not finite.
            (Multiply, [Some(0.0), ..]) => a,
            (If, [Some(0.0), ..]) => c,
            (If, [Some(_), ..]) => b,
            (If, _) if b == c => b,
            _ => self.add(Node::Apply(operation, ids)),
        }
    }

    /// Adds a whole expression, with numbers in place of some variables.
    pub fn insert(&mut self, expression: &Expression, values: [Option<f64>; 4]) -> Id {
        let ids = expression.fold(|node, earlier: &[Id]| match node {
            Node::Variable(variable) if let Some(value) = values[variable] => self.number(value),
            Node::Apply(operation, arguments) => self.apply(operation, &arguments.map(|id| earlier[id])),
            leaf => self.add(leaf),
        });
        ids[ids.len() - 1]
    }

    /// The expression of one node, without the nodes that it does not need.
    pub fn finish(&self, root: Id) -> Expression {
        let mut is_needed = vec![false; root + 1];
        is_needed[root] = true;
        for id in (0..=root).rev() {
            if let (true, Node::Apply(_, arguments)) = (is_needed[id], self.nodes[id]) {
                arguments.into_iter().for_each(|argument| is_needed[argument] = true);
            }
        }
        let (mut nodes, mut new_ids) = (vec![], vec![0; root + 1]);
        for id in (0..=root).filter(|&id| is_needed[id]) {
            new_ids[id] = nodes.len();
            nodes.push(match self.nodes[id] {
                Node::Apply(operation, arguments) => Node::Apply(operation, arguments.map(|id| new_ids[id])),
                leaf => leaf,
            });
        }
        Expression { nodes, variables: (0..=root).filter(|&id| is_needed[id]).map(|id| self.variables[id]).collect() }
    }
}
