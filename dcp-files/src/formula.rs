//! Scalar formulas over the operators of NL, in one vector, so that no pass over them recurses.

use std::ops::Range;

pub type NodeId = usize;

/// The arguments of a node come before it.
#[derive(Default)]
pub struct Formulas {
    nodes: Vec<Node>,
    args: Vec<NodeId>,
}

#[derive(Clone)]
pub enum Node {
    Number(f64),
    Column(usize),
    /// With its part of the arguments.
    Apply(Operator, Range<usize>),
}

macro_rules! operators {
    ($($arity:expr => { $($name:ident = $code:literal),* })*) => {
        /// The discriminant is the operator's code in a file.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Operator {
            $($($name = $code,)*)*
        }

        impl Operator {
            pub fn from_code(code: usize) -> Option<Self> {
                match code {
                    $($($code => Some(Self::$name),)*)*
                    _ => None,
                }
            }

            /// None if a count of arguments follows the code.
            pub fn arity(self) -> Option<usize> {
                match self {
                    $($(Self::$name)|* => $arity,)*
                }
            }
        }
    };
}

operators! {
    Some(1) => {
        Floor = 13, Ceil = 14, Abs = 15, Negate = 16, Tanh = 37, Tan = 38, Sqrt = 39, Sinh = 40, Sin = 41, Log10 = 42,
        Log = 43, Exp = 44, Cosh = 45, Cos = 46, Atanh = 47, Atan = 49, Asinh = 50, Asin = 51, Acosh = 52, Acos = 53,
        Square = 77
    }
    Some(2) => {
        Add = 0, Subtract = 1, Multiply = 2, Divide = 3, Power = 5, Less = 6, Atan2 = 48, PowerOfVariable = 76,
        PowerOfConstant = 78
    }
    None => { Min = 11, Max = 12, Sum = 54 }
}

impl Formulas {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn args(&self, node: NodeId) -> &[NodeId] {
        match &self.nodes[node] {
            Node::Apply(_, args) => &self.args[args.clone()],
            _ => &[],
        }
    }

    pub fn is_zero(&self, node: NodeId) -> bool {
        matches!(self.nodes[node], Node::Number(0.0))
    }

    /// Whether it does more than add or subtract.
    pub fn is_function(&self, node: NodeId) -> bool {
        use Operator::{Add, Negate, Subtract, Sum};
        matches!(self.nodes[node], Node::Apply(operator, _) if ![Add, Subtract, Negate, Sum].contains(&operator))
    }

    pub fn number(&mut self, value: f64) -> NodeId {
        self.push(Node::Number(value))
    }

    pub fn column(&mut self, column: usize) -> NodeId {
        self.push(Node::Column(column))
    }

    pub fn apply(&mut self, operator: Operator, args: &[NodeId]) -> NodeId {
        let first = self.args.len();
        self.args.extend(args);
        self.push(Node::Apply(operator, first..self.args.len()))
    }

    /// `operator(node, number)`.
    pub fn with_number(&mut self, operator: Operator, node: NodeId, number: f64) -> NodeId {
        let number = self.number(number);
        self.apply(operator, &[node, number])
    }

    pub fn scaled(&mut self, weight: f64, node: NodeId) -> NodeId {
        match weight {
            1.0 => node,
            -1.0 => self.apply(Operator::Negate, &[node]),
            _ => {
                let weight = self.number(weight);
                self.apply(Operator::Multiply, &[weight, node])
            }
        }
    }

    /// Some readers refuse a list of fewer than three summands.
    pub fn sum(&mut self, summands: &[NodeId]) -> NodeId {
        match *summands {
            [] => self.number(0.0),
            [only] => only,
            [_, _] => self.apply(Operator::Add, summands),
            _ => self.apply(Operator::Sum, summands),
        }
    }

    fn push(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }
}
