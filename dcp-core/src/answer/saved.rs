//! A solution as data that outlives its model.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::Solution;
use crate::graph::{Axis, Field, Keys, Variable};
use crate::model::{Error, Point, Problem};
use crate::status::{Claim, Status};

const VERSION: u32 = 1;

const STATUSES: [(Status, &str); 8] = [
    (Status::Optimal, "optimal"),
    (Status::LocallySolved, "locally_solved"),
    (Status::IterationLimit, "iteration_limit"),
    (Status::TimeLimit, "time_limit"),
    (Status::NodeLimit, "node_limit"),
    (Status::MemoryLimit, "memory_limit"),
    (Status::Stopped, "stopped"),
    (Status::Inaccurate, "inaccurate"),
];

#[derive(Serialize, Deserialize)]
struct Saved {
    version: Version,
    status: String,
    objective: f64,
    /// None also where it is infinite, which JSON cannot hold.
    bound: Option<f64>,
    variables: Vec<SavedVariable>,
    /// The status may rest on it.
    claim: Option<SavedClaim>,
}

#[derive(Serialize, Deserialize)]
struct SavedClaim {
    solver: String,
    code: Option<i32>,
    message: String,
    is_trusted: bool,
}

/// Comes first, so that a later format is refused for its version and not for its fields.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Version(u32);

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        match version {
            VERSION => Ok(Self(version)),
            _ => Err(format!(
                "this solution was saved in format {version}, and this release reads format {VERSION}"
            )),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct SavedVariable {
    name: String,
    shape: Vec<usize>,
    /// For each axis.
    keys: Vec<Option<Vec<String>>>,
    is_hermitian: bool,
    /// Row-major.
    real: Vec<f64>,
    imag: Option<Vec<f64>>,
}

impl SavedVariable {
    fn of(variable: &Variable, point: &Point) -> Result<Self, Error> {
        let value = point.complex_value(variable)?;
        let keys = |axis| Some(variable.keys_of(axis)?.texts().iter().map(|key| key.to_string()).collect());
        Ok(Self {
            name: variable.name().into(),
            shape: variable.dims().into(),
            keys: (0..variable.dims().len()).map(keys).collect(),
            is_hermitian: variable.field() == Field::Hermitian,
            real: value.iter().map(|entry| entry.re).collect(),
            imag: variable.is_complex().then(|| value.iter().map(|entry| entry.im).collect()),
        })
    }

    /// A variable with no bounds, and the values of its slots.
    fn restored(self) -> Result<(Variable, Vec<f64>), String> {
        let Self { name, shape, keys, is_hermitian, real, imag } = self;
        let size = crate::graph::shape::size(&shape);
        let has_length =
            |(keys, &length): (&Option<Vec<_>>, _)| keys.as_ref().is_none_or(|keys| keys.len() == length);
        let is_whole = |part: &Vec<f64>| part.len() == size && part.iter().all(|entry| entry.is_finite());
        if keys.len() != shape.len()
            || !keys.iter().zip(&shape).all(has_length)
            || !imag.iter().chain([&real]).all(is_whole)
        {
            return Err(format!("the values or the keys of `{name}` do not fill its shape {shape:?}"));
        }
        let axis = |(keys, &length): (Option<Vec<String>>, _)| {
            let keys = keys.map(|keys| Keys::new(keys.into_iter().map(Arc::from).collect(), true));
            Axis(keys.transpose().map(|keys| (length, keys)))
        };
        let plain = Variable::with_axes(name, keys.into_iter().zip(&shape).map(axis).collect());
        Ok(match (imag, shape.last()) {
            (Some(imag), Some(&order)) if is_hermitian => {
                let stored = |entry: usize| {
                    if entry / order % order > entry % order { imag[entry] } else { real[entry] }
                };
                (plain.hermitian(), (0..size).map(stored).collect())
            }
            (Some(imag), _) => (plain.complex(), [real, imag].concat()),
            (None, _) => (plain, real),
        })
    }
}

/// Saves the status, the objective, the bound, the claim of an outside solver, and the value of each variable, with its name and keys.
impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let variables =
            self.point().problem().variables().map(|variable| SavedVariable::of(variable, self.point()));
        let status = STATUSES.iter().find(|known| known.0 == self.status());
        let saved = Saved {
            version: Version(VERSION),
            status: status
                .ok_or_else(|| ser::Error::custom("this status has no name in the format"))?
                .1
                .into(),
            objective: self.objective(),
            bound: self.bound().filter(|bound| bound.is_finite()),
            variables: variables.collect::<Result<_, _>>().map_err(ser::Error::custom)?,
            claim: self.claim().map(|claim| SavedClaim {
                solver: claim.solver().into(),
                code: claim.code(),
                message: claim.message().into(),
                is_trusted: claim.is_trusted(),
            }),
        };
        saved.serialize(serializer)
    }
}

/// A loaded solution belongs to no model, and is not checked against one. Its readers and `warm_start` find each
/// variable by its name, and each keyed entry by its key.
impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { status, objective, bound, variables, claim, .. } = Saved::deserialize(deserializer)?;
        let known = STATUSES.iter().find(|known| known.1 == status);
        let status = known.ok_or_else(|| de::Error::custom(format!("`{status}` is not a status")))?.0;
        let restored: Result<(Vec<_>, Vec<_>), _> =
            variables.into_iter().map(SavedVariable::restored).collect();
        let (variables, values) = restored.map_err(de::Error::custom)?;
        let problem = Problem::of_loaded(variables, objective).map_err(de::Error::custom)?;
        let point = Point::from_slots(&problem, values.concat());
        let solution = Self::judged(point, status, objective).with_saved_bound(bound);
        Ok(claim.into_iter().fold(solution, |solution, SavedClaim { solver, code, message, is_trusted }| {
            solution.with_claim(status, Claim::new(solver, code, message, is_trusted))
        }))
    }
}
