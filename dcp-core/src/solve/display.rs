use std::fmt;

use super::Solution;
use crate::graph::shape::Tuple;
use crate::notation::Rounded;

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        write!(f, "{}: objective {}", self.status(), Rounded(self.objective()))?;
        if let Some(search) = self.search() {
            write!(f, ", {search}")?;
        } else if self.runs().len() > 1 {
            let feasible = self.runs().iter().filter(|run| run.status().is_some()).count();
            write!(f, ", the best of {} runs ({feasible} feasible)", self.runs().len())?;
        }
        self.claim().iter().try_for_each(|claim| write!(f, "; {claim}"))?;
        let variables: Vec<_> = self.point().problem().variables().collect();
        for variable in variables.iter().take(SHOWN) {
            let entries = || {
                self.value(variable)
                    .iter()
                    .flatten()
                    .map(|&entry| Rounded(entry).to_string())
                    .collect::<Vec<_>>()
                    .join(", ")
            };
            match variable.dims() {
                [] => write!(f, "\n  {variable} = {}", entries())?,
                [length] if *length <= SHOWN => write!(f, "\n  {variable} = [{}]", entries())?,
                shape => write!(f, "\n  {variable}: shape {}", Tuple(shape))?,
            }
        }
        if variables.len() > SHOWN {
            write!(f, "\n  and {} more variables", variables.len() - SHOWN)?;
        }
        Ok(())
    }
}
