//! What the convex-concave procedure does with the terms of the objective or of one row.

use dcp_ccp::interface::split_within;
use dcp_core::interface::{Origin, Raised};
use dcp_core::{Affine, Curvature, Error, Expr, Problem};

type Notes = Vec<(&'static str, String)>;

/// The notes on a row, or with none on the objective.
pub fn treatment(problem: &Problem, row: Option<usize>) -> Notes {
    let (compiled, sense) = (problem.compiled(), if row.is_some() { 1.0 } else { problem.sense() });
    let (model, analysis) = (&compiled.model, &compiled.analysis);
    let (form, is_equality) =
        row.map_or((model.objective(), false), |row| (&model.rows()[row].form, model.rows()[row].equality));
    let curvature = analysis.curvature(form);
    if row.is_none() && compiled.leans_on_equalities {
        return vec![(
            "kept",
            "all of it: it is convex where the equalities hold, and with their squares added everywhere"
                .into(),
        )];
    }
    if curvature.is_affine() || curvature.is_convex() && !is_equality {
        return vec![("kept", "all of it".into())];
    }
    if row.is_some_and(|row| model.cone_rows().contains(&row)) {
        let rule = "in the order of the cone: the convex products are kept, and the concave ones linearised";
        return vec![("split", rule.into())];
    }
    if let Some(Origin::Integer(slot)) = row.map(|row| compiled.origin(row)) {
        let k = compiled.label(slot);
        return vec![
            ("branched", format!("a search splits the range of {k} between two whole numbers")),
            (
                "read as",
                format!("({k} - floor({k})) * (ceil({k}) - {k}) <= 0 by the procedure, a DC constraint"),
            ),
        ];
    }
    let used = model.tape().used_by([form]);
    if let Some((slot, _)) = compiled.jumps().find(|jump| used[jump.0]) {
        return vec![(
            "branched",
            format!("{} jumps, so a search gives it an integer variable", compiled.label(slot)),
        )];
    }
    let share = |wanted: &[Curvature], offset: f64| {
        let has_it = |term: &(usize, f64)| wanted.contains(&analysis.curvature(&Affine::new([*term], 0.0)));
        Affine::new(form.terms().iter().copied().filter(has_it), offset) * sense
    };
    let forms = [
        &(form * sense),
        &share(&[Curvature::Affine, Curvature::Convex], form.offset()),
        &share(&[Curvature::Concave], 0.0),
        &share(&[Curvature::Unknown], 0.0),
    ];
    let [whole, kept, linearised, estimated] =
        Raised::only(model.tape(), compiled.variable_entries(), forms, |_, _| None);
    let mut notes = Notes::new();
    if let Some(row) = row {
        let has_siblings = match compiled.origin(row) {
            Origin::Constraint(position) => compiled.rows_of(position).len() > 1,
            _ => false,
        };
        let relation = if is_equality {
            "== 0. Below is its side <= 0; on the other, kept and linearised change places"
        } else {
            "<= 0"
        };
        notes.push((if has_siblings { "one entry" } else { "read as" }, format!("{whole} {relation}")));
    }
    let shares = [
        ("kept", kept.to_string()),
        ("linearised", linearised.to_string()),
        (
            "estimated",
            format!(
                "{estimated}, by a {} function that touches it",
                if sense > 0.0 { "convex" } else { "concave" }
            ),
        ),
    ];
    notes.extend(
        shares.into_iter().zip(&forms[1..]).filter(|(_, form)| !form.is_constant()).map(|pair| pair.0),
    );
    notes.extend(split_notes(split_within(compiled, forms[0])));
    notes
}

pub fn split_notes(split: Result<[Expr; 2], Error>) -> Notes {
    match split {
        Ok([g, h]) => vec![("as g - h", format!("g = {g}")), ("", format!("h = {h}"))],
        Err(reason) => {
            vec![("as g - h", reason.to_string().split_whitespace().collect::<Vec<_>>().join(" "))]
        }
    }
}
