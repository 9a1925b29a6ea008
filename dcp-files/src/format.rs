//! The formats, and the way from each to its reader and its writer.

use std::fmt;
use std::path::Path;

use dcp_core::{Error, Problem};

use crate::export::{Capacity, Export};
use crate::fault::Fault;
use crate::model::Model;
use crate::{lp, mps, nl, sdpa, storage, text};

/// A format of model files.
///
/// The two kinds of MPS, and the two of NL, differ only in writing: either reads both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Free MPS, `.mps` or `.qps`: linear and quadratic models, with whole variables.
    Mps,
    /// MPS in fixed columns, which hold 8 characters of a name and 12 of a number.
    FixedMps,
    /// The LP format of CPLEX, `.lp`: the same models as MPS.
    Lp,
    /// The NL format of AMPL as text, `.nl`: nonlinear models, with whole variables.
    Nl,
    /// The same in binary.
    BinaryNl,
    /// Sparse SDPA, `.dat-s` or `.sdpa`: linear semidefinite programs.
    Sdpa,
}

impl Format {
    /// The format that the extension of `path` names, in any letter case and before any `.gz`.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for another extension.
    pub fn of(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let extension = storage::without_gz(path).extension().map(|own| own.to_ascii_lowercase());
        match extension.as_ref().and_then(|extension| extension.to_str()) {
            Some("mps" | "qps") => Ok(Self::Mps),
            Some("lp") => Ok(Self::Lp),
            Some("nl") => Ok(Self::Nl),
            Some("dat-s" | "sdpa") => Ok(Self::Sdpa),
            _ => Err(Fault::unsupported(
                "the name of a model file ends in .mps, .lp, .nl or .dat-s, and then perhaps .gz",
            )
            .in_file(Some(path))),
        }
    }

    /// Reads the model in a file, gzipped or not. Each column becomes a scalar variable of its name, and each row a
    /// constraint of its name. Those of an NL file come from the `.col` and `.row` files beside it, if there are any.
    ///
    /// # Errors
    /// [`Error::Io`]; [`Error::InvalidFile`], with the line; or [`Error::Unsupported`] for a part of the format that the
    /// library has no model for.
    pub fn read(self, path: impl AsRef<Path>) -> Result<Problem, Error> {
        let path = path.as_ref();
        let at_path = |fault: Fault| fault.in_file(Some(path));
        let mut model = self.model(&storage::load(path)?).map_err(at_path)?;
        if self.is_nl() {
            nl::read_names(&mut model, path)?;
        }
        model.into_problem().map_err(at_path)
    }

    /// [`Format::read`] for the contents of a file.
    ///
    /// # Errors
    /// As for [`Format::read`].
    pub fn parse(self, contents: impl AsRef<[u8]>) -> Result<Problem, Error> {
        let model = storage::unpacked(contents.as_ref().into()).and_then(|bytes| self.model(&bytes));
        model.and_then(Model::into_problem).map_err(|fault| fault.in_file(None))
    }

    /// Writes a model to a file, with its parameters at their present values; gzipped if the name ends in `.gz`. An NL
    /// file gets its `.col` and `.row` files beside it.
    ///
    /// # Errors
    /// [`Error::Io`], or [`Error::Unsupported`] with the part that the format cannot hold. No file is touched then.
    pub fn write(self, problem: &Problem, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, model) = (path.as_ref(), self.export(problem)?.model);
        storage::save(path, &self.contents(&model)?)?;
        if self.is_nl() { nl::write_names(&model, path) } else { Ok(()) }
    }

    /// The contents of the file that [`Format::write`] makes.
    ///
    /// # Errors
    /// As for [`Format::write`].
    pub fn to_bytes(self, problem: &Problem) -> Result<Vec<u8>, Error> {
        self.contents(&self.export(problem)?.model)
    }

    fn is_nl(self) -> bool {
        matches!(self, Self::Nl | Self::BinaryNl)
    }

    fn model(self, bytes: &[u8]) -> Result<Model, Fault> {
        match self {
            Self::Mps | Self::FixedMps => mps::read(&text::decode(bytes)?),
            Self::Lp => lp::read(&text::decode(bytes)?),
            Self::Nl | Self::BinaryNl => Ok(nl::read(bytes)?.1),
            Self::Sdpa => sdpa::read(&text::decode(bytes)?),
        }
    }

    pub(crate) fn export(self, problem: &Problem) -> Result<Export, Error> {
        let capacity = match self {
            Self::Mps | Self::FixedMps => Capacity::Quadratic { has_ranges: true },
            Self::Lp => Capacity::Quadratic { has_ranges: false },
            Self::Nl | Self::BinaryNl => Capacity::Formulas,
            Self::Sdpa => Capacity::Matrices,
        };
        Export::new(problem, capacity).map_err(|part| self.refusal(part))
    }

    pub(crate) fn contents(self, model: &Model) -> Result<Vec<u8>, Error> {
        let contents = match self {
            Self::Mps | Self::FixedMps => mps::write(model, self == Self::FixedMps).map(String::into_bytes),
            Self::Lp => lp::write(model).map(String::into_bytes),
            Self::Nl | Self::BinaryNl => Ok(nl::write(model, self == Self::BinaryNl)),
            Self::Sdpa => sdpa::write(model).map(String::into_bytes),
        };
        contents.map_err(|part| self.refusal(part))
    }

    fn refusal(self, part: String) -> Error {
        Error::unsupported(format!("{self} cannot hold {part}"))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mps => "MPS",
            Self::FixedMps => "fixed MPS",
            Self::Lp => "LP",
            Self::Nl => "NL",
            Self::BinaryNl => "binary NL",
            Self::Sdpa => "SDPA",
        })
    }
}
