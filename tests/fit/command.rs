//! `fit`, `deconvolve` and `filter` from the command line.

use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::assert_close;

/// A folder to run in, holding the time-lapse example.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("before.csv", include_str!("../../examples/time-lapse/before.csv"));
        folder.write("after.csv", include_str!("../../examples/time-lapse/after.csv"));
        folder
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Standard output and standard error.
    #[track_caller]
    fn run(&self, status: i32, line: &str) -> [String; 2] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_prismgrav"));
        let output = command.args(line.split_whitespace()).current_dir(&self.0).output().unwrap();
        let streams = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {streams:?}");
        streams
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(0, &format!("{line} --json"))[0]).unwrap()
    }
}

fn values<const N: usize>(fit: &Value, names: [&str; N]) -> [f64; N] {
    names.map(|name| fit["parameters"][name]["value"].as_f64().unwrap())
}

fn column(table: &str, name: &str) -> Vec<f64> {
    let index = table.lines().next().unwrap().split(',').position(|header| header == name).unwrap();
    table.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

#[test]
fn the_time_lapse_example_finds_its_channel() {
    let (folder, line) = (
        Folder::new(),
        "fit plume --data after.csv --baseline before.csv --fix upward=-420,density=-450",
    );
    let fit = folder.json(line);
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

    let [table, log] = folder.run(0, &format!("{line} --plot fit.svg --residual left.csv"));
    assert!(table.starts_with("shape: cylinder") && table.contains("correlation"));
    assert!(log.contains("unmatched") && log.contains("G017") && log.contains("N001"));
    assert!(folder.read("fit.svg").contains("Residual"));
    assert_eq!(folder.json("fit plume --data left.csv")["shape"], "undecided");

    let sphere = folder.json("fit sphere --data after.csv --baseline before.csv");
    assert_eq!(sphere["undetermined"], serde_json::json!(["radius", "density"]));
    assert!(sphere["parameters"]["radius"]["std"].is_null());
    folder.run(1, "fit sphere --data after.csv --fix depth=3");
    folder.run(1, "fit sphere --data after.csv --plot fit.jpg");
}

#[test]
fn a_layered_sphere_reports_its_rank_and_unreachable_bounds() {
    let folder = Folder::new();
    folder.write("ball.csv", "easting,northing,upward,radius,density\n0,0,-1000,600,2000\n");
    folder.run(0, "forward --spheres ball.csv --grid -900,900,-900,900,300,0 --out data.csv");
    let line = "fit layered-sphere --data data.csv --radii 600,300 --fix easting=0,northing=0,upward=-1000";
    let fit = folder.json(&format!("{line} --lower 0,2000 --upper 3000,2000"));
    assert_eq!(fit["rank"], 1);
    assert_close(&values(&fit, ["density_1", "density_2"]), &[2000.0; 2], 1e-5);
    assert!(
        folder.run(3, &format!("{line} --upper 1000"))[0]
            .contains("No densities within the bounds")
    );
    folder.run(2, "fit layered-sphere --data data.csv --radii 600 --fix easting=0");
}

#[test]
fn a_trend_is_removed_from_a_survey_in_microgal() {
    let folder = Folder::new();
    let rows = "0,0,7,1001\n10,0,8,1019\n0,10,9,1029\n10,10,6,1051\n";
    folder.write("data.csv", &format!("easting,northing,upward,g_z (uGal)\n{rows}"));
    let fit = folder.json("fit polynomial --data data.csv --x easting,northing --y g_z --degree 1 --residual left.csv");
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
    folder.run(0, &format!("forward --prisms block.csv {grid} --out data.csv"));
    folder.run(
        0,
        "deconvolve --data data.csv --top -200 --bottom -400 --out layer.csv --plot layer.svg",
    );
    let [again, _] = folder.run(0, &format!("forward --prisms layer.csv {grid}"));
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
        let [printed, _] = folder.run(0, &format!("filter {line}"));
        assert_close(
            &printed.lines().map(|line| line.parse().unwrap()).collect::<Vec<_>>(),
            expected,
            1e-13,
        );
    }
    assert!(folder.run(1, "filter inverse --taps 1,2 --length 6")[1].contains("minimum phase"));
}
