//! `fit`, `deconvolve` and `filter` from the command line.

use serde_json::Value;

use super::assert_close;
use super::common::folder::{Folder, Run, column};

#[track_caller]
fn json(folder: &Folder, line: &str) -> Value {
    serde_json::from_str(&folder.run(&format!("{line} --json")).out).unwrap()
}

fn values<const N: usize>(fit: &Value, names: [&str; N]) -> [f64; N] {
    names.map(|name| fit["parameters"][name]["value"].as_f64().unwrap())
}

#[test]
fn the_time_lapse_example_finds_its_channel() {
    let (folder, line) = (
        Folder::new(),
        "fit plume --data after.csv --baseline before.csv --fix upward=-420,density=-450",
    );
    folder.write("before.csv", include_str!("../../examples/time-lapse/before.csv"));
    folder.write("after.csv", include_str!("../../examples/time-lapse/after.csv"));
    let fit = json(&folder, line);
    assert!(fit["shape"] == "cylinder" && fit["converged"] == true && fit["rank"] == 5);
    for (name, truth) in
        [("azimuth", 65.0), ("length", 900.0), ("radius", 45.0), ("easting", 431_250.0)]
    {
        assert_close(
            &values(&fit, [name]),
            &[truth],
            3.0 * fit["parameters"][name]["std"].as_f64().unwrap(),
        );
    }
    assert_close(&[fit["chi2_per_datum"].as_f64().unwrap()], &[1.0], 0.3);

    let Run { out: table, log, .. } =
        folder.run(&format!("{line} --plot fit.svg --residual left.csv"));
    assert!(table.starts_with("shape: cylinder") && table.contains("correlation"));
    assert!(log.contains("unmatched") && log.contains("G017") && log.contains("N001"));
    assert!(folder.read("fit.svg").contains("Residual"));
    assert_eq!(json(&folder, "fit plume --data left.csv")["shape"], "undecided");

    let sphere = json(&folder, "fit sphere --data after.csv --baseline before.csv");
    assert_eq!(sphere["undetermined"], serde_json::json!(["radius", "density"]));
    assert!(sphere["parameters"]["radius"]["std"].is_null());
    folder.ends_with(1, "fit sphere --data after.csv --fix depth=3");
    folder.ends_with(1, "fit sphere --data after.csv --plot fit.jpg");
}

#[test]
fn a_layered_sphere_reports_its_rank_and_unreachable_bounds() {
    let folder = Folder::new();
    folder.write("ball.csv", "easting,northing,upward,radius,density\n0,0,-1000,600,2000\n");
    folder.run("forward --spheres ball.csv --grid -900,900,-900,900,300,0 --out data.csv");
    let line = "fit layered-sphere --data data.csv --radii 600,300 --fix easting=0,northing=0,upward=-1000";
    let fit = json(&folder, &format!("{line} --lower 0,2000 --upper 3000,2000"));
    assert_eq!(fit["rank"], 1);
    assert_close(&values(&fit, ["density_1", "density_2"]), &[2000.0; 2], 1e-5);
    assert!(
        folder
            .ends_with(3, &format!("{line} --upper 1000"))
            .out
            .contains("No densities within the bounds")
    );
    folder.ends_with(2, "fit layered-sphere --data data.csv --radii 600 --fix easting=0");
}

#[test]
fn a_trend_is_removed_from_a_survey_in_microgal() {
    let folder = Folder::new();
    let rows = "0,0,7,1001\n10,0,8,1019\n0,10,9,1029\n10,10,6,1051\n";
    folder.write("data.csv", format!("easting,northing,upward,g_z (uGal)\n{rows}"));
    let fit = json(
        &folder,
        "fit polynomial --data data.csv --x easting,northing --y g_z --degree 1 --residual left.csv",
    );
    assert_close(&values(&fit, ["c0", "c1", "c2"]), &[1000.0, 2.0, 3.0], 1e-10);
    assert_close(&column(&folder.read("left.csv"), "g_z"), &[1e-3, -1e-3, -1e-3, 1e-3], 1e-13);
    assert_eq!(column(&folder.read("left.csv"), "upward"), [7.0, 8.0, 9.0, 6.0]);
}

#[test]
fn a_deconvolved_layer_goes_straight_back_into_forward() {
    let (folder, grid) = (Folder::new(), "--grid 0,3100,0,3100,100,50");
    folder.write(
        "block.csv",
        "west,east,south,north,bottom,top,density\n950,1850,1150,2250,-400,-200,300\n",
    );
    folder.run(&format!("forward --prisms block.csv {grid} --out data.csv"));
    folder.run(
        "deconvolve --data data.csv --top -200 --bottom -400 --out layer.csv --plot layer.svg",
    );
    let again = folder.run(&format!("forward --prisms layer.csv {grid}")).out;
    assert_close(&column(&again, "g_z"), &column(&folder.read("data.csv"), "g_z"), 2e-3);
    assert_close(&[column(&folder.read("layer.csv"), "density")[17 * 32 + 14]], &[300.0], 15.0);
}

#[test]
fn filters_print_one_number_a_line() {
    let folder = Folder::new();
    folder.write("trace.txt", "1\n0\n-0.5\n0\n0.25\n");
    for (line, expected) in [
        ("inverse --taps 1,0.5 --length 3", &[1.0, -0.5, 0.25][..]),
        ("convolve --series -1,2 --taps 1,3", &[-1.0, -1.0, 6.0]),
        ("deconvolve --series -1,-1,6 --taps 1,3", &[-1.0, 2.0]),
        (
            "dereverberate --data trace.txt --alpha 0.5 --depth 6 --interval 0.004",
            &[1.0, 0.0, 0.0, 0.0, 0.0],
        ),
    ] {
        let printed = folder.run(&format!("filter {line}")).out;
        assert_close(
            &printed.lines().map(|line| line.parse().unwrap()).collect::<Vec<_>>(),
            expected,
            1e-13,
        );
    }
    assert!(
        folder.ends_with(1, "filter inverse --taps 1,2 --length 6").log.contains("minimum phase")
    );
}
