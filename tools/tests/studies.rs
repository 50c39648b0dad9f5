//! The three studies of the classical formulas, from the command line.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

const CLOSED_FORMS: [&str; 4] = ["sorokin", "haaz-jung-plouff", "okabe", "nagy"];

/// The study's JSON, after checking that it writes a page and these other files.
fn study(arguments: &[&str], files: &[&str]) -> Value {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(arguments[0]);
    let _ = std::fs::remove_dir_all(&folder);
    let mut command = Command::new(env!("CARGO_BIN_EXE_prismgrav-tools"));
    let output = command.args(arguments).arg("--json").arg("--out").arg(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let page = std::fs::read_to_string(folder.join(arguments[0]).with_extension("html")).unwrap();
    assert!(page.contains("<table>") && page.contains("src=\"data:image"));
    assert!(files.iter().all(|file| folder.join(file).is_file()));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn published_forms_fail_where_expected_and_guarded_ones_nowhere() {
    let counts =
        study(&["singularities"], &["singularities.csv", "singularities-cpu-published.png"]);
    for (formula, [non_finite, wrong]) in
        CLOSED_FORMS.into_iter().zip([[160, 1962], [160, 0], [120, 0], [952, 7080]])
    {
        assert_eq!(
            counts[formula]["published"],
            json!({ "non_finite": non_finite, "wrong": wrong }),
            "{formula}"
        );
    }
    // 0/0 where a node is level with one of the 80 stations in the plane of a side: at the top, at
    // the bottom, and in the middle unless rounding moves that node.
    assert!((160..=240).contains(&counts["zhou"]["published"]["non_finite"].as_u64().unwrap()));
    let none = json!({ "non_finite": 0, "wrong": 0 });
    for (formula, counts) in counts.as_object().unwrap() {
        assert_eq!(counts["guarded"], none, "{formula}");
        for (backend, counts) in counts["backends"].as_object().unwrap() {
            assert!(
                counts.get("guarded").is_none_or(|guarded| *guarded == none),
                "{formula} on {backend}"
            );
        }
    }
}

#[test]
fn only_the_stable_kernel_keeps_its_precision_far_away() {
    let precision = study(&["precision"], &["precision-cpu.csv", "precision.png"]);
    let stations = precision["stations"].as_array().unwrap();
    assert_eq!(stations.len(), 19);
    for station in stations {
        let [exact, published] =
            ["exact", "published_double"].map(|name| station[name].as_f64().unwrap());
        for (formula, value) in station["cpu"].as_object().unwrap() {
            let value = value.as_f64().unwrap();
            assert!(
                (value - exact).abs() < 1e-6 && (value - published).abs() < 6.5e-3,
                "{formula}: {station}"
            );
        }
    }
    let largest = |formula: &str| {
        let errors = precision["distance"]["cpu"][formula].as_array().unwrap();
        errors.iter().map(|error| error.as_f64().unwrap()).fold(0.0, f64::max)
    };
    assert!(
        largest("stable") < 1e-12 && CLOSED_FORMS.into_iter().all(|formula| largest(formula) > 1.0)
    );
}

#[test]
fn efficiency_is_measured_against_the_slowest_formula() {
    let timing =
        study(&["timing", "--cpu-only"], &["timing-guarded.png", "timing-guarded-stations.csv"]);
    let slowest = timing["ranking"]["guarded"]["order"][4].as_str().unwrap();
    let mean = |formula: &str| timing["guarded"][formula]["mean_ns"].as_f64().unwrap();
    for formula in CLOSED_FORMS {
        let efficiency = timing["guarded"][formula]["efficiency_percent"].as_f64().unwrap();
        assert!((efficiency - 100.0 * mean(slowest) / mean(formula)).abs() < 1e-6);
    }
}
