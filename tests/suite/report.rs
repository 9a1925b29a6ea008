//! Reports. `tests/browser/check_reports.py` opens the ones that these tests leave behind.

use std::path::Path;

use dcp::prelude::*;
use dcp::{Plot, Report};

use crate::support::Outcome;

fn leave(name: &str, report: &Report) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("reports");
    std::fs::create_dir_all(&folder).unwrap();
    report.save(folder.join(format!("{name}.html"))).unwrap();
    report.plots()[0].save(folder.join(format!("{name}.svg"))).unwrap();
}

fn titles(report: &Report) -> Vec<String> {
    report.plots().iter().map(Plot::title).map(String::from).collect()
}

#[test]
fn a_report_has_a_frame_for_each_iteration() -> Outcome {
    let m = problem! { var x in [-2, 2]; minimize x^4 - x^2; }?;
    let best = m.solve_with(Ccp::textbook().tolerance(1e-4).start_at(&m.x, 0.05))?;
    let report = Report::new(&best)?;
    assert_eq!(report.iterates().len(), best.runs()[0].history().len());
    assert_eq!(titles(&report), ["The answer", "Objective"]);
    // The tangent of -x^2 at 0.05.
    assert!(report.html().contains("minimize x^4 - 0.1 * x + 0.0025;"));
    leave("slider", &report);
    Ok(())
}

#[test]
fn each_method_gets_the_plots_that_it_has_data_for() -> Outcome {
    let m = problem! { var x[3] in [-2, 2]; minimize sum(x); subject to { sum_squares(x) == 1; } }?;
    let local = ["Objective", "Violation", "Penalty", "Where 5 feasible runs ended"];
    assert_eq!(titles(&Report::new(&m.solve_with(Ccp::new().runs(5))?)?), local);
    assert_eq!(titles(&Report::new(&m.solve_with(Global::new())?)?)[0], "The two bounds close");
    assert!(titles(&Report::new(&problem! { var x[3]; minimize norm2(x); }?.solve()?)?).is_empty());
    Ok(())
}

#[test]
fn a_report_of_solve_follows_the_procedure_and_names_each_method() -> Outcome {
    let report = Report::new(&problem! { var x in [-2, 2]; minimize x^4 - x^2; }?.solve()?)?;
    assert!(
        report.html().contains("which <code>Ccp</code> made") && report.html().contains("<td>0<td>Newton")
    );
    assert!(!report.iterates().is_empty());
    Ok(())
}

#[test]
fn awkward_models_can_be_drawn() -> Outcome {
    let models: [Problem; 6] = [
        problem! { var x in [1, 1]; }?.into(),
        problem! { var x in [1e15, 2e15], y in [-1e-12, 1e-12]; maximize x * y; }?.into(),
        problem! { var x <= 5; minimize 1 / x - sqrt(x); }?.into(),
        problem! { var b[2]: boolean; maximize b[0] - b[1]; }?.into(),
        problem! { var x, y; minimize x + y; subject to { x^2 + y^2 == 1; } }?.into(),
        problem! { var x, y; minimize exp(50 * x) + y^2 - log(x); }?.into(),
    ];
    for m in models {
        let svg = Report::new(&m.solve()?)?.plots()[0].svg().to_string();
        assert!(svg.contains("<circle") && !svg.contains("NaN"), "{m}");
    }
    Ok(())
}

#[test]
fn names_stay_text() -> Outcome {
    let name = |which: &str| {
        format!(
            "</pre></text></svg><img src=x onerror=\"window.ran=1\"><script>window.ran=1</script>&amp;`\u{1}{which}"
        )
    };
    let (x, y) =
        (Variable::scalar(name("x")).with_bounds(-1, 2), Variable::scalar(name("y")).with_bounds(-1, 2));
    let far = constraint! { x^2 + y^2 >= 1 }.named(name("constraint"));
    let m = Problem::builder().minimize(expr! { x * y }.named(name("objective"))).subject_to(far).build()?;
    let report = Report::new(&m.solve()?)?.title(name("title"));
    assert!(!report.html().contains("<img") && report.html().matches("<script").count() == 1);
    leave("escaping", &report);
    Ok(())
}
