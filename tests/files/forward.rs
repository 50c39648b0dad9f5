//! `prismgrav forward`.

use std::f64::consts::PI;
use std::process::Stdio;

use prismgrav::G;

use crate::common::shared_data;
use crate::{assert_close, folder, peak};

const ON_PRISM: &str = "forward --prisms prism.csv --stations stations.csv";

/// A column of a UBC-GIF observation file, parsed apart from the reader under test.
fn observed(text: &str, column: usize) -> Vec<f64> {
    let rows = text.lines().filter(|line| !line.contains('!'));
    rows.filter_map(|line| line.split_whitespace().nth(column)?.parse().ok()).collect()
}

#[test]
fn agrees_with_grav3d_and_gg3d() {
    let Some(data) = shared_data("ubc_validations") else { return };
    let folder = folder();
    for name in ["mesh.txt", "model.den", "gzfor3d.grv", "ggfor3d.gg"] {
        folder.copy(&data.join(name), name);
    }
    let run =
        folder.run("forward --mesh mesh.txt --model model.den --stations ggfor3d.gg --field all");
    let rescaled = |file, column| -> Vec<f64> {
        observed(&folder.read(file), column).iter().map(|value| value * G / 6.67384e-11).collect()
    };
    assert_close(&run.column("g_z"), &rescaled("gzfor3d.grv", 3), 5e-6);
    let read = folder.run("convert --data ggfor3d.gg");
    for (index, field) in ["g_nn", "g_en", "g_nz", "g_ee", "g_ez", "g_zz"].into_iter().enumerate() {
        assert_close(&run.column(field), &rescaled("ggfor3d.gg", 3 + index), 5e-6);
        assert_close(&read.column(field), &run.column(field), 1e-4);
    }
}

#[test]
fn laguna_del_maule_leaves_its_known_residual() {
    let Some(data) = shared_data("laguna_del_maule") else { return };
    let folder = folder();
    folder.copy(&data.join("Lpout.mod"), "model");
    folder.copy(&data.join("LdM_grav_obs.grv"), "data");
    for mesh in ["LdM_mesh.mesh", "craig_chile.msh"] {
        folder.copy(&data.join(mesh), "mesh");
        let run = folder.run("forward --mesh mesh --model model --stations data --subtract");
        let residual = run.column("g_z");
        let rms = (residual.iter().map(|r| r * r).sum::<f64>() / 191.0).sqrt();
        assert!((rms - 0.0565).abs() < 5e-5 && (peak(residual) - 0.187).abs() < 1e-3, "{rms}");
        assert_close(&run.column("uncertainty"), &[0.05; 191], 1e-15);
    }
}

#[test]
fn a_grid_runs_east_first_and_sources_add_up() {
    let folder = folder();
    folder.write("sphere.csv", "easting,northing,upward,radius,density\n0,0,-300,100,-400\n");
    let grid = "--grid -100,100,-50,50,100,-5";
    let sphere = folder.run(&format!("forward --spheres sphere.csv {grid}"));
    assert!(sphere.out.starts_with("easting,northing,upward,g_z\n-100,-50,-5,"));
    assert_eq!(sphere.column("easting"), [-100.0, 0.0, 100.0, -100.0, 0.0, 100.0]);
    let mass = -400.0 * 4.0 / 3.0 * PI * 1e6;
    let textbook = 1e5 * G * mass * 295.0 / f64::hypot(295.0, 50.0).powi(3);
    assert_close(&sphere.column("g_z")[1..2], &[textbook], 1e-14);

    let prism = folder.run(&format!("forward --prisms prism.csv {}", grid.replace(' ', "=")));
    let both = folder.run(&format!("forward --prisms prism.csv --spheres sphere.csv {grid}"));
    let sum: Vec<_> =
        prism.column("g_z").iter().zip(sphere.column("g_z")).map(|(a, b)| a + b).collect();
    assert_close(&both.column("g_z"), &sum, 1e-14);
    assert!(both.log.contains("1 prism and 1 sphere at 6 stations: method direct, backend cpu"));
}

#[test]
fn gmt_prisms_need_their_format_named() {
    let folder = folder();
    folder.write("metres", "0 0 0 5000 10000 10000 1000\n");
    folder.write("km", "0 0 0 5000\n");
    let at = "--grid 10000,10000,10000,10000,1,7000";
    folder.refuses(&format!("forward --prisms metres {at}"), &["--format gmt"]);
    for source in
        ["metres --format gmt", "km --format gmt-km --prism-sides 10000,10000 --density 1000"]
    {
        let run = folder.run(&format!("forward --prisms {source} {at}"));
        assert_close(&run.column("g_z"), &[5.186595], 2e-7);
    }
}

#[test]
fn tomofast_files_are_in_si_with_z_down() {
    let folder = folder();
    let expected = folder.run(ON_PRISM).out;
    folder.write("with", "2\n-50 50 -40 60 100 200 500 1 1 1\n-50 50 -40 60 200 300 0 1 1 2\n");
    folder.write("without", "2\n-50 50 -40 60 100 200 1 1 1\n-50 50 -40 60 200 300 1 1 2\n");
    folder.write("values", "2\n500\n0\n");
    folder.write("data", "3\n0 0 -1 1e-6\n120.5 -30 -10 2e-6\n-1500 2000.25 -5 0\n");
    folder.refuses("forward --prisms with --stations data", &["--format tomofast", "--format ubc"]);
    let g_z = |out: &str| crate::common::folder::column(out, "g_z");
    for source in ["--prisms with", "--mesh without --model values"] {
        let run = folder.run(&format!("forward {source} --stations data --format tomofast"));
        assert_close(&run.column("g_z"), &g_z(&expected), 1e-12);
    }
    assert_close(
        &folder.run("convert --data data --format tomofast").column("g_z"),
        &[0.1, 0.2, 0.0],
        1e-15,
    );
}

#[test]
fn singular_stations_get_one_warning() {
    let folder = folder();
    folder.write("stations.csv", "easting,northing,upward\n0,0,0\n50,60,-100\n50,0,-100\n");
    let run = folder.run(&format!("{ON_PRISM} --field g_z,g_zz"));
    assert!(run.column("g_z").iter().all(|value| value.is_finite()));
    assert_eq!(
        run.column("g_zz").iter().map(|v| v.is_nan()).collect::<Vec<_>>(),
        [false, true, true]
    );
    assert_eq!(run.log.matches("warning").count(), 1);
    assert!(run.log.contains("2 stations") && run.log.contains("station 2 at (50, 60, -100)"));
}

#[test]
fn a_formula_and_a_density_profile_reach_the_engine() {
    let folder = folder();
    let stable = folder.run(ON_PRISM).column("g_z");
    let okabe = folder.run(&format!("{ON_PRISM} --formula okabe"));
    assert_close(&okabe.column("g_z"), &stable, 1e-10);
    assert!(okabe.log.contains("formula okabe"));
    folder.refuses(&format!("{ON_PRISM} --formula nagy --field g_zz"), &["g_z"]);

    // A wide slab attracts by its mass alone: 100 m at a mean of 500 − 2 × 150 kg/m³.
    folder.write(
        "prism.csv",
        "west,east,south,north,bottom,top,density\n-1e8,1e8,-1e8,1e8,-200,-100,500\n",
    );
    let graded = folder.run(&format!("{ON_PRISM} --density-profile polynomial:-2"));
    assert_close(&graded.column("g_z"), &[1e5 * 2.0 * PI * G * 200.0 * 100.0; 3], 1e-5);
}

#[test]
fn bad_input_names_file_line_and_cause_and_spares_the_output() {
    let folder = folder();
    folder.write("out.csv", "precious");
    let good = "0,1,0,1,-2,-1,100";
    for (row, cause) in [
        ("5,1,0,1,-2,-1,100", "west (5) is greater than east (1)"),
        ("0,1,0,1,-2,-1,NaN", "density is 'NaN'"),
        ("0,1,0,1,-2,-1,1e999", "density is '1e999'"),
        ("0,1,0,1,-2,100", "6 values"),
        ("0,1,0,1,-2,-1,100,7", "8 values"),
        ("0,1,zero,1,-2,-1,100", "south is 'zero'"),
        ("0,1,,1,-2,-1,100", "south is missing"),
        ("#N/A,1,0,1,-2,-1,100", "west is '#N/A'"),
        ("0,1,0,1,1,-2,100", "top_depth"),
    ] {
        for (before, line) in [(0, "line 2"), (1, "line 3"), (400, "line 402")] {
            let rows = format!("{good}\n").repeat(before);
            folder.write(
                "bad.csv",
                format!("west,east,south,north,bottom,top,density\n{rows}{row}\n{good}\n"),
            );
            let command = "forward --prisms bad.csv --stations stations.csv --out out.csv";
            folder.refuses(command, &["bad.csv", line, cause]);
        }
    }
    assert_eq!(folder.read("out.csv"), "precious");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 4, "a draft was left behind");
    folder.refuses("forward --prisms absent.csv --stations stations.csv", &["absent.csv"]);
    folder.refuses("forward --prisms prism.csv --grid 0,1e9,0,1e9,1,0", &["limit"]);
    folder.refuses(&format!("{ON_PRISM} --out nowhere/out.csv"), &["nowhere/out.csv"]);
    folder.refuses(&format!("{ON_PRISM} --out out.tif"), &["grid"]);
}

#[test]
fn wrong_usage_exits_with_2() {
    let folder = folder();
    for line in [
        "forward --stations stations.csv",
        "forward --prisms prism.csv",
        "forward --mesh mesh --stations stations.csv",
        "forward --prisms prism.csv --grid 0,1,0,1,0,0",
        "forward --topography dem --stations stations.csv",
        &format!("{ON_PRISM} --grid 0,1,0,1,1,0"),
        &format!("{ON_PRISM} --field g_q"),
        &format!("{ON_PRISM} --model model"),
        &format!("{ON_PRISM} --threads 0"),
    ] {
        assert_eq!(folder.attempt(line).status, Some(2), "{line}");
    }
}

#[test]
fn names_are_carried_and_stay_text() {
    let folder = folder();
    folder.write("stations.csv", "Station,x,y,elev\n\"Hill, top\",0,0,1\n=1+1,5,0,1\n007,9,0,1\n");
    let run = folder.run(&format!("{ON_PRISM} --names"));
    let ends = ["g_z,name", ",\"Hill, top\"", ",'=1+1", ",007"];
    assert!(run.out.lines().zip(ends).all(|(line, end)| line.ends_with(end)), "{}", run.out);
    assert!(!folder.run(ON_PRISM).out.contains("Hill"));
}

#[test]
fn a_plot_is_drawn() {
    let folder = folder();
    folder.run("forward --prisms prism.csv --grid -200,200,-200,200,50,0 --plot map.svg");
    assert!(["g_z", "mGal"].iter().all(|label| folder.read("map.svg").contains(label)));
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = folder();
    let mut command = folder.command("forward --prisms prism.csv --grid 0,300,0,300,1,0");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop((child.stdout.take(), child.stderr.take()));
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[cfg(unix)]
#[test]
fn output_follows_links_and_keeps_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = folder();
    let mode = |name| folder.path(name).metadata().unwrap().permissions().mode() & 0o777;
    std::fs::set_permissions(folder.write("real.csv", "old"), PermissionsExt::from_mode(0o640))
        .unwrap();
    symlink("real.csv", folder.path("link.csv")).unwrap();
    for out in ["link.csv", "new.csv"] {
        folder.run(&format!("{ON_PRISM} --out {out}"));
    }
    assert!(folder.path("link.csv").is_symlink());
    assert_eq!(folder.read("real.csv"), folder.run(&format!("{ON_PRISM} --out /dev/stdout")).out);
    assert_eq!((mode("real.csv"), mode("new.csv")), (0o640, mode("prism.csv")));
}
