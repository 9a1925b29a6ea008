//! Any bytes are refused with an error or give a model, and whatever is written of that model reads again.

use dcp::files::Format;

const FORMATS: [Format; 6] =
    [Format::Mps, Format::FixedMps, Format::Lp, Format::Nl, Format::BinaryNl, Format::Sdpa];
/// Two short lines of SDPA make a block that takes seconds to write.
const LARGEST_MATRIX: usize = 400;

pub fn check(format: Format, bytes: &[u8]) {
    let Ok(problem) = format.parse(bytes) else { return };
    if problem.constraints().any(|constraint| entries(constraint) > LARGEST_MATRIX) {
        return;
    }
    for format in FORMATS {
        let Ok(written) = format.to_bytes(&problem) else { continue };
        let text = String::from_utf8_lossy(&written);
        let copy = format.parse(&written).unwrap_or_else(|error| panic!("{error} in {format}:\n{text}"));
        assert_eq!(copy.variables().count(), problem.variables().count(), "in {format}:\n{text}");
        assert_eq!(copy.is_maximization(), problem.is_maximization(), "in {format}:\n{text}");
    }
}

fn entries(constraint: &dcp::Constraint) -> usize {
    constraint.first_sides()[0].shape().map_or(0, |shape| shape.iter().product())
}
