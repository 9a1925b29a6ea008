//! Picking entries and slices.

use std::panic::Location;

use smallvec::SmallVec;

use super::keys::AxisKeys;
use super::selector::Pick;
use super::shape::Shape;
use super::{Expr, Linear, Op, Selector, Selectors};
use crate::refusal::Refusal;

impl Expr {
    /// The entry or slice `self[selectors]`, counting from 0: `x.at(3)`, `x.at(1..n)`,
    /// `a.at((i, ..))`. Axes that are left out are taken whole. Costs O(1) on any array.
    ///
    /// On an axis that has keys, numbers are keys too: `flow.at((i, j))`, `stock.at("Oslo")`.
    #[track_caller]
    #[must_use]
    pub fn at(&self, selectors: impl Into<Selectors>) -> Self {
        self.by_keys(&selectors.into().0)
    }

    #[track_caller]
    fn by_keys(&self, selectors: &[Selector]) -> Self {
        let is_plain = |selector: &Selector| !matches!(selector.0, Pick::Key(_) | Pick::Steps(..));
        let is_ragged = matches!(self.op(), Op::Ragged(_));
        if matches!(self.op(), Op::Invalid(_))
            || !self.has_keys() && !is_ragged && selectors.iter().all(is_plain)
        {
            return self.select(selectors);
        }
        let (mut positions, mut rest) = (SmallVec::<[Selector; 2]>::new(), selectors);
        while !rest.is_empty() {
            match self.positions(positions.len(), &mut rest) {
                // The items of a ragged list have keys of their own.
                Ok(Selector(Pick::At(item))) if is_ragged => {
                    return self.select(&[item.into()]).by_keys(rest);
                }
                Ok(position) => positions.push(position),
                Err(reason) => {
                    let spread =
                        selectors[0].items().filter(|_| selectors.len() == 1 && self.dims().len() != 1);
                    return match spread {
                        Some(items) => self.by_keys(&items),
                        None => Self::invalid(Refusal::shape(reason, Location::caller())),
                    };
                }
            }
        }
        self.select(&positions)
    }

    /// Takes what `selectors` say of one axis. A key that is a tuple may be spread over several.
    fn positions(&self, axis: usize, selectors: &mut &[Selector]) -> Result<Selector, String> {
        let (all, first) = (*selectors, &selectors[0]);
        *selectors = &all[1..];
        let (keys, length) = (self.keys_of(axis), self.dims().get(axis).copied());
        let lacks = |key: &str| format!("`{self}` has no key {key}");
        let (keys, pick) = match (keys, &first.0) {
            (_, Pick::Steps(_, _, 0)) => {
                return Err(format!("the index {first} of `{self}` has a step of 0"));
            }
            (Some(keys), pick) => (keys, pick),
            (None, Pick::Key(key)) => {
                return Err(format!(
                    "{} has no keys on axis {axis}, so its index is a `usize`, not the key {key}",
                    self.with_shape()
                ));
            }
            (None, &Pick::Steps(start, end, step)) => {
                return Ok(Selector(Pick::Steps(start, end.or(length), step)));
            }
            (None, _) => return Ok(first.clone()),
        };
        let numbered = |numbers: &mut dyn Iterator<Item = usize>| {
            let position = |key: String| keys.position(&key).ok_or_else(|| lacks(&key));
            numbers
                .map(|number| position(number.to_string()))
                .collect::<Result<Vec<_>, _>>()
                .map(Selector::from)
        };
        let (start, end, step) = match *pick {
            Pick::Range(0, None) => return Ok(first.clone()),
            Pick::Range(start, end) => (start, end, 1),
            Pick::Steps(start, end, step) => (start, end, step),
            Pick::List(ref numbers) => return numbered(&mut numbers.iter().copied()),
            Pick::At(_) | Pick::Key(_) => {
                let text = |count: usize| match &all[..count] {
                    [only] => only.to_string(),
                    parts => {
                        format!("({})", parts.iter().map(Selector::to_string).collect::<Vec<_>>().join(", "))
                    }
                };
                let found = (1..=all.len()).find_map(|count| Some((count, keys.position(&text(count))?)));
                let spread = (all.len() + axis + 1).saturating_sub(self.dims().len()).clamp(1, all.len());
                let (count, position) = found.ok_or_else(|| lacks(&text(spread)))?;
                *selectors = &all[count..];
                return Ok(position.into());
            }
        };
        let span = keys.span().ok_or_else(|| {
            format!("the keys of `{self}` are not whole numbers, so it has no range {first}")
        })?;
        let range = if start == 0 { span.start } else { start }..end.unwrap_or(span.end);
        match step {
            0.. => numbered(&mut range.step_by(step.unsigned_abs())),
            _ => numbered(&mut range.rev().step_by(step.unsigned_abs())),
        }
    }

    /// [`Self::at`] by positions, whatever the keys are.
    #[track_caller]
    pub(super) fn select(&self, selectors: &[Selector]) -> Self {
        match (self.op(), selectors) {
            (_, []) => return self.clone(),
            // An item of a list stands for itself, and draws in none of the others.
            (Op::Linear(Linear::List) | Op::Ragged(_), [Selector(Pick::At(item)), rest @ ..])
                if *item < self.args().len() =>
            {
                return self.args()[*item].select(rest);
            }
            (Op::Typed(_), [Selector(Pick::At(_)), ..]) => return self.args()[0].select(selectors),
            (Op::Invalid(error) | Op::Ragged(error), _) => return Self::invalid(Refusal::clone(error)),
            _ => {}
        }
        let shape = match self.selected_shape(selectors) {
            Ok(shape) => shape,
            Err(reason) => return Self::invalid(Refusal::shape(reason, Location::caller())),
        };
        // Spares `A.T[i, j]` in a loop a transpose of the data for each `i` and `j`.
        if let (Op::Linear(Linear::Transpose), [_, _], [row, rest @ ..], 0 | 1) =
            (self.op(), self.dims(), selectors, shape.len())
        {
            return self.args()[0].select(&[rest.first().cloned().unwrap_or((..).into()), row.clone()]);
        }
        let linear = if shape.is_empty() {
            let on_axes = selectors.iter().zip(self.dims());
            Linear::Entry(on_axes.fold(0, |entry, (selector, length)| entry * length + selector.source(0)))
        } else {
            Linear::Slice(selectors.into())
        };
        let picked = Self::build(Op::Linear(linear), [self.clone()], |_| Ok(shape));
        if self.has_keys() { picked.with_keys(self.selected_keys(selectors)) } else { picked }
    }

    /// The selectors of a slice, with keys for positions.
    pub(super) fn shown_selectors(&self, selectors: &[Selector]) -> Vec<String> {
        let shown = |(axis, selector): (usize, &Selector)| match (self.keys_of(axis), &selector.0) {
            (Some(keys), Pick::At(position)) => keys.texts()[*position].to_string(),
            (Some(keys), Pick::List(positions)) if positions.len() <= 8 => {
                format!(
                    "[{}]",
                    positions.iter().map(|&position| &*keys.texts()[position]).collect::<Vec<_>>().join(", ")
                )
            }
            _ => selector.to_string(),
        };
        selectors.iter().enumerate().map(shown).collect()
    }

    fn selected_keys(&self, selectors: &[Selector]) -> AxisKeys {
        // A part of an axis has no keys, so that shifted slices, as in `x[2..] - x[..n]`, pair by position.
        let is_whole =
            |axis: usize| selectors.get(axis).is_none_or(|own| matches!(own.0, Pick::Range(0, None)));
        let picked = |axis: usize| self.keys_of(axis).filter(|_| is_whole(axis)).cloned();
        let is_kept = |axis: &usize| !matches!(selectors.get(*axis), Some(Selector(Pick::At(_))));
        (0..self.dims().len()).filter(is_kept).map(picked).collect()
    }

    fn selected_shape(&self, selectors: &[Selector]) -> Result<Shape, String> {
        let Some(untouched) = self.dims().get(selectors.len()..) else {
            return Err(format!("{} has too few axes for {} indices", self.with_shape(), selectors.len()));
        };
        if selectors.iter().filter(|selector| matches!(selector.0, Pick::List(_))).count() > 1 {
            return Err(format!("`{self}` is indexed by two lists; index by one list at a time"));
        }
        let mut shape = Shape::new();
        for (axis, (selector, &length)) in selectors.iter().zip(self.dims()).enumerate() {
            if !selector.fits(length) {
                return Err(format!(
                    "index {selector} is out of range for axis {axis} of {}",
                    self.with_shape()
                ));
            }
            if !matches!(selector.0, Pick::At(_)) {
                shape.push(selector.count_within(length));
            }
        }
        shape.extend_from_slice(untouched);
        Ok(shape)
    }
}
