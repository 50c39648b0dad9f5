//! `prismgrav invert`: its files, its checkpoint and its refusals.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use prismgrav::io::{read_mesh, write_mesh, write_survey};
use prismgrav::{Field, Station, Survey};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::common::apart;
use crate::common::folder::{Folder, column};
use crate::{CUBE, body_centre, level_stations, mesh, survey};

pub const INVERT: &str = "invert --data data.csv --mesh mesh.msh";

/// With the cube's survey in `data.csv`, and `mesh.msh`.
pub fn folder() -> Folder {
    let folder = Folder::new();
    write_survey(&folder.path("data.csv"), &survey(&[CUBE], level_stations(), &[Field::Gz]))
        .unwrap();
    write_mesh(&folder.path("mesh.msh"), &mesh()).unwrap();
    folder
}

/// Writes the cube's survey with other values and no uncertainties.
pub fn write_changed(folder: &Folder, name: &str, change: impl Fn(&Station, f64) -> f64) {
    let data = survey(&[CUBE], level_stations(), &[Field::Gz]);
    let values = data.stations().iter().zip(data.values()).map(|(at, &value)| change(at, value));
    let changed = Survey::new(level_stations(), vec![Field::Gz], values.collect()).unwrap();
    write_survey(&folder.path(name), &changed).unwrap();
}

#[test]
fn the_example_gives_its_bodies_and_files_that_agree() {
    let folder = Folder::new();
    folder.write("<i>.csv", include_str!("../../examples/survey/data.csv"));
    folder.write("ground.csv", include_str!("../../examples/survey/ground.csv"));
    folder.run("invert --data <i>.csv --topography ground.csv --out out --plot model.svg");
    let summary = folder.summary("out");
    assert!(summary["converged"] == true && summary["backend"] == "cpu" && summary["ranks"] == 1);

    let (mesh, model) = (read_mesh(&folder.path("out/mesh.msh")).unwrap(), folder.model("out"));
    assert!(folder.read("out/model.den").lines().any(|line| line == "-100"));
    for (sign, [east, north]) in [(1.0, [512_950.0, 7_249_500.0]), (-1.0, [514_850.0, 7_249_500.0])]
    {
        let centre =
            body_centre(&mesh, &model.iter().map(|density| sign * density).collect::<Vec<_>>());
        assert!((centre[0] - east).hypot(centre[1] - north) < 120.0, "{centre:?}");
        assert!((-300.0..250.0).contains(&centre[2]), "{centre:?}");
    }

    let again = folder
        .run("forward --mesh out/mesh.msh --model out/model.den --stations <i>.csv")
        .column("g_z");
    let table = folder.read("out/predicted.csv");
    assert!(apart(&column(&table, "g_z"), &again) < 1e-4);
    let squares = column(&table, "g_z_observed")
        .into_iter()
        .zip(&again)
        .map(|(a, b)| ((a - b) / 0.02).powi(2));
    let chi2 = squares.sum::<f64>() / again.len() as f64;
    assert!((chi2 - summary["chi2_per_datum"].as_f64().unwrap()).abs() < 0.01);

    let report = folder.read("out/report.html");
    assert!(
        report.contains("&lt;i&gt;.csv")
            && !report.contains("<i>")
            && !report.contains("src=\"http")
    );
    assert!(folder.path("out/model.vtk").is_file() && folder.read("model.svg").contains("kg/m³"));
}

#[test]
fn an_uneven_regional_survey_needs_only_an_uncertainty() {
    let mut random = StdRng::seed_from_u64(2);
    let mut station = |index: usize| {
        // Two thirds crowd into a town and along a road.
        let [a, b] = [(); 2].map(|()| random.random_range(0.0..1e5));
        let [east, north] =
            [[a, b], [3e4 + 0.08 * a, 6e4 + 0.08 * b], [a, 0.4 * a + 0.005 * b]][index % 3];
        Station::new(
            5e5 + east,
            7e6 + north,
            600.0 + 300.0 * (east / 9e3).sin() * (north / 13e3).cos(),
        )
    };
    let bodies =
        [[5.2e5, 5.4e5, 7.05e6, 7.07e6, -7e3, -2e3], [5.6e5, 5.7e5, 7.01e6, 7.04e6, -4e3, -1e3]];
    let (folder, data) =
        (Folder::new(), survey(&bodies, (0..2000).map(&mut station).collect(), &[Field::Gz]));
    let bare =
        Survey::new(data.stations().to_vec(), vec![Field::Gz], data.values().to_vec()).unwrap();
    write_survey(&folder.path("data.csv"), &bare).unwrap();
    folder.run(&format!(
        "invert --data data.csv --uncertainty {} --out out",
        1e5 * data.uncertainties().unwrap()[0]
    ));
    let [east, north, _] =
        body_centre(&read_mesh(&folder.path("out/mesh.msh")).unwrap(), &folder.model("out"));
    assert!((5.2e5..5.7e5).contains(&east) && (7.01e6..7.07e6).contains(&north));
}

#[test]
fn a_baseline_or_a_trend_leaves_no_trace() {
    let folder = folder();
    let regional = |at: &Station| 2e-4 + 3e-8 * at.easting - 1e-8 * at.northing;
    write_changed(&folder, "plain.csv", |_, value| value);
    write_changed(&folder, "tilted.csv", |at, value| value + regional(at));
    write_changed(&folder, "before.csv", |at, _| regional(at));
    let model = |options: &str| {
        folder.run(&format!(
            "invert --mesh mesh.msh --uncertainty 0.003+1% --out out --data {options}"
        ));
        folder.model("out")
    };
    assert!(apart(&model("tilted.csv --baseline before.csv"), &model("plain.csv")) < 1e-3);
    assert!(apart(&model("tilted.csv --trend 1"), &model("plain.csv --trend 1")) < 1e-3);
}

#[test]
fn a_killed_run_resumes_to_the_same_model() {
    let (folder, line) =
        (folder(), format!("{INVERT} --bounds 0,300 --norms 0,1,1,1 --method direct"));
    folder.run(&format!("{line} --out whole"));

    let mut child =
        folder.command(&format!("{line} --out killed")).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("iteration  3")));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(folder.run(&format!("{line} --out killed --resume")).log.contains("resuming"));
    assert_eq!(folder.model("killed"), folder.model("whole"));

    let short = folder.ends_with(3, &format!("{line} --out short --max-iterations 1"));
    assert!(
        short.log.contains("iterations ran out") && folder.summary("short")["converged"] == false
    );
    folder.run(&format!("{line} --out short --resume"));
    assert_eq!(folder.model("short"), folder.model("whole"));
}

#[test]
fn a_checkpoint_of_other_inputs_or_a_damaged_one_is_refused() {
    let (folder, line) = (folder(), format!("{INVERT} --out out --resume"));
    folder.run(&line);
    let model = folder.read("out/model.den");
    folder.refuses(&format!("{line} --uncertainty 1"), &["other inputs", "data"]);
    folder.refuses(&format!("{line} --bounds 0,500"), &["other inputs", "settings"]);
    let mut bytes = std::fs::read(folder.path("out/checkpoint.bin")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    folder.write("out/checkpoint.bin", bytes);
    folder.refuses(&line, &["checkpoint.bin", "damaged"]);
    assert_eq!(folder.read("out/model.den"), model);
}

/// The file is as version 1 wrote it after one iteration. Never write it anew.
#[test]
fn a_checkpoint_of_version_1_resumes() {
    let folder = Folder::new();
    folder.write("data.csv", include_str!("checkpoint-1/data.csv"));
    folder.write("mesh.msh", include_str!("checkpoint-1/mesh.msh"));
    folder.write("checkpoint.bin", include_bytes!("checkpoint-1/checkpoint.bin"));
    assert!(
        folder.run(&format!("{INVERT} --out . --resume")).log.contains("checkpoint of iteration 1")
    );
    folder.run(&format!("{INVERT} --weighting distance --out afresh"));
    assert!(apart(&folder.model("."), &folder.model("afresh")) < 0.01);
}

#[test]
fn the_usual_mistakes_are_named() {
    let folder = folder();
    write_changed(&folder, "bare.csv", |_, value| value);
    write_changed(&folder, "strong.csv", |_, value| 100.0 * value);
    folder
        .write("far.csv", "easting,northing,upward,g_z\n500000,7000000,5,1\n500100,7000000,5,2\n");
    folder.write(
        "degrees.csv",
        "x,y,elevation,g_z\n27.1,-25.3,1200,1\n27.2,-25.35,1250,2\n27.15,-25.4,1180,2\n",
    );
    folder.write("air.den", "0\n".repeat(16 * 16 * 8));
    for (options, cause) in [
        ("data.csv --mesh mesh.msh --bounds 300,-300", "swapped"),
        ("strong.csv --mesh mesh.msh --uncertainty 0.1 --bounds -0.6,0.3", "g/cm³"),
        ("far.csv", "cannot be estimated"),
        ("bare.csv --uncertainty 0", "zero"),
        ("far.csv --mesh mesh.msh --uncertainty 0.1", "far off the mesh"),
        ("degrees.csv --uncertainty 0.1", "degrees"),
        ("data.csv --mesh mesh.msh --active air.den", "no active cells"),
        ("data.csv --cell-size 0.01", "larger cell size"),
    ] {
        folder.refuses(&format!("invert --out out --data {options}"), &[cause]);
        assert!(!folder.path("out").exists());
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn without_mpi_a_launch_as_several_ranks_is_refused() {
    let folder = folder();
    let mut command = folder.command(&format!("{INVERT} --out out"));
    command.envs([("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_SIZE", "2")]);
    let run = crate::common::folder::Run::of(&mut command);
    assert!(
        run.status == Some(1) && run.log.contains("--features mpi") && !folder.path("out").exists()
    );
}
