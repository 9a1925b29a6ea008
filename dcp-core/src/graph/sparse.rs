//! The operations under which sparse data stays sparse, at a cost that follows its nonzeros.

use sprs::{CsMat, TriMat};

use super::selector::Pick;
use super::shape::{MAX_ENTRIES, broadcast_source};
use super::{Data, Expr, Linear, Op, Selector};

/// The rows and columns in which a vector or a matrix is stored.
pub(super) fn matrix_shape(shape: &[usize]) -> (usize, usize) {
    match *shape {
        [rows, columns] => (rows, columns),
        _ => (1, super::shape::size(shape)),
    }
}

/// Whether sparse data of this shape can be stored: each row takes a word, however empty it is.
pub(super) fn fits(shape: &[usize]) -> bool {
    matrix_shape(shape).0 <= MAX_ENTRIES && super::shape::size(shape) < usize::MAX
}

/// The value of `node`, if it can be found without visiting the zeros of its operands.
pub(super) fn fold(node: &Expr, operands: &[&Data]) -> Option<Data> {
    let sparse = |arg: usize| match operands.get(arg) {
        Some(Data::Sparse(matrix)) => Some(&**matrix),
        _ => None,
    };
    let is_diagonal = matches!(node.op(), Op::Linear(Linear::Diagonal));
    if node.dims().len() > 2 || !is_diagonal && (0..operands.len()).all(|arg| sparse(arg).is_none()) {
        return None;
    }
    // A product also takes a dense row to add up in.
    if !fits(node.dims()) || matches!(node.op(), Op::MatMul) && matrix_shape(node.dims()).1 > MAX_ENTRIES {
        return None;
    }
    let args = node.args();
    let whole = |arg: usize| sparse(arg).filter(|_| args[arg].dims() == node.dims());
    let other = |arg: usize, entry| operands[arg].get(broadcast_source(entry, node.dims(), args[arg].dims()));
    let mut result = Nonzeros(TriMat::new(matrix_shape(node.dims())));
    match node.op() {
        Op::Linear(Linear::Transpose) => return Some(Data::sparse(sparse(0)?.transpose_view().to_csr())),
        Op::Linear(Linear::Negate) => return Some(Data::sparse(sparse(0)?.map(|value| -value))),
        Op::Linear(Linear::Add) => return Some(Data::sparse(whole(0)? + whole(1)?)),
        Op::Linear(Linear::Subtract) => return Some(Data::sparse(whole(0)? - whole(1)?)),
        Op::MatMul if node.dims().len() == 2 => return Some(Data::sparse(sparse(0)? * sparse(1)?)),
        Op::Linear(Linear::Reshape) => operands[0].for_each_nonzero(|entry, value| result.add(entry, value)),
        Op::Linear(Linear::Diagonal) if node.dims().len() == 2 => {
            operands[0].for_each_nonzero(|entry, value| result.0.add_triplet(entry, entry, value));
        }
        Op::Linear(Linear::Sum(lanes)) => {
            let columns = sparse(0)?.cols();
            operands[0].for_each_nonzero(|entry, value| match (lanes.0, args[0].dims().len()) {
                (Some(0), 2) => result.add(entry % columns, value),
                (Some(_), 2) => result.add(entry / columns, value),
                _ => result.add(0, value),
            });
        }
        Op::Linear(Linear::Concatenate { axis, ends }) if node.dims().len() == 2 => {
            for ((arg, operand), end) in args.iter().zip(operands).zip(ends) {
                let (columns, mut corner) = (arg.dims()[1], [0, 0]);
                corner[*axis] = end - arg.dims()[*axis];
                operand.for_each_nonzero(|entry, value| {
                    result.0.add_triplet(corner[0] + entry / columns, corner[1] + entry % columns, value);
                });
            }
        }
        Op::Linear(Linear::Slice(selectors)) if args[0].dims().len() == 2 => {
            slice(sparse(0)?, selectors, &mut result)?
        }
        Op::Multiply => {
            let kept = (0..2).find(|&arg| whole(arg).is_some() && operands[1 - arg].is_finite())?;
            operands[kept].for_each_nonzero(|entry, value| result.add(entry, value * other(1 - kept, entry)));
        }
        Op::Divide if whole(0).is_some() && args[1].size() == 1 && other(1, 0) != 0.0 => {
            operands[0].for_each_nonzero(|entry, value| result.add(entry, value / other(1, 0)));
        }
        _ => return None,
    }
    Some(Data::sparse(result.0.to_csr()))
}

struct Nonzeros(TriMat<f64>);

impl Nonzeros {
    fn add(&mut self, entry: usize, value: f64) {
        let columns = self.0.cols();
        self.0.add_triplet(entry / columns, entry % columns, value);
    }
}

fn slice(matrix: &CsMat<f64>, selectors: &[Selector], result: &mut Nonzeros) -> Option<()> {
    let all = Selector::from(..);
    let (rows, columns) = (&selectors[0], selectors.get(1).unwrap_or(&all));
    if matches!(columns.0, Pick::List(_) | Pick::Steps(..)) {
        return None;
    }
    let (first, width) = (columns.source(0), columns.count_within(matrix.cols()));
    for row in 0..rows.count_within(matrix.rows()) {
        for (column, &value) in matrix.outer_view(rows.source(row))?.iter() {
            if (first..first + width).contains(&column) {
                result.add(row * width + column - first, value);
            }
        }
    }
    Some(())
}
