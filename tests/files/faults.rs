//! Small files that were once read wrongly or refused, each with its right result.

use std::path::Path;

use crate::common::folder::Run;
use crate::common::shared_data;
use crate::{Folder, assert_close};

pub fn faults() -> Folder {
    let folder = Folder::new();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/faults");
    for file in std::fs::read_dir(source).unwrap().map(Result::unwrap) {
        folder.copy(&file.path(), file.file_name().to_str().unwrap());
    }
    folder
}

#[track_caller]
pub fn assert_says(run: &Run, parts: &[&str]) {
    assert!(parts.iter().all(|part| run.log.contains(part)), "{parts:?} not in: {}", run.log);
}

#[track_caller]
pub fn assert_quiet(run: &Run) {
    assert!(!run.log.contains("warning"), "{}", run.log);
}

fn heights(folder: &Folder, file: &str) -> Run {
    folder.run(&format!("convert --topography {file}"))
}

#[test]
fn holes_are_holes_and_are_counted() {
    let folder = faults();
    for file in ["sparse-tiles.tif", "masked.tif"] {
        let run = heights(&folder, file);
        let (x, y) = (run.column("easting"), run.column("northing"));
        assert_eq!(x.len(), 41 * 37 - 16 * 16);
        assert!(x.iter().zip(&y).all(|(x, y)| *x > 500_480.0 || *y < 6_999_520.0));
        assert_says(&run, &["256 holes"]);
    }
    for file in ["default-fill.nc", "sentinel.csv"] {
        let run = heights(&folder, file);
        assert!(run.column("elevation").iter().all(|&height| height >= 100.0));
        assert_says(&run, &["hole"]);
    }
}

#[test]
fn heights_have_the_files_unit_and_sense() {
    let folder = faults();
    for (file, height) in [
        ("min-is-white.tif", 752.0),
        ("zstd.tif", 752.0),
        ("heights-in-feet.tif", 752.0 * 0.3048),
        ("depths.tif", -752.0),
        ("depth-positive-up.nc", -500.0),
        ("depth-standard-name.nc", -500.0),
    ] {
        let run = heights(&folder, file);
        assert_close(&run.column("elevation")[..1], &[height], 1e-15);
        assert_quiet(&run);
    }
    let open = heights(&folder, "state-plane.tif");
    assert_says(&open, &["warning", "--units topography.upward=ft"]);
    let settled = heights(&folder, "state-plane.tif --units topography.upward=ft");
    assert_close(&settled.column("elevation")[..1], &[open.column("elevation")[0] * 0.3048], 1e-15);
    assert_quiet(&settled);
}

#[test]
fn axes_have_the_files_unit_and_place() {
    let folder = faults();
    for (file, easting) in [
        ("axes-in-feet.nc", 1_828_804.0),
        ("nad27-feet.tif", 609_616.0),
        ("feet.asc", 1_828_819.0),
        ("world-file.tif", 500_015.0),
        ("lzw-tiled.tif", 500_015.0),
    ] {
        assert_eq!(heights(&folder, file).column("easting")[0].round(), easting, "{file}");
    }
    assert_eq!(heights(&folder, "lzw-tiled.tif").column("elevation").len(), 286 * 349);
    folder.refuses("convert --topography half-degree.asc", &["--coordinates degrees"]);
}

#[test]
fn a_grids_datum_is_honoured() {
    let folder = faults();
    let run = folder.run("convert --stations ed50.tif --station-upward 0 --projection EPSG:23032");
    // From PROJ: the south-west node, at 10.0005 E and 44.9635 N.
    assert_close(
        &[run.column("easting")[0], run.column("northing")[0]],
        &[578908.4293, 4979475.1934],
        1e-9,
    );
    let ground = heights(&folder, "ed50.tif --projection EPSG:23032");
    let middle =
        |run: &Run, name| run.column(name).iter().sum::<f64>() / run.column(name).len() as f64;
    for name in ["easting", "northing"] {
        // Half a node, where ignoring the datum would move it by 133 m.
        assert!((middle(&ground, name) - middle(&run, name)).abs() < 56.0);
    }
}

#[test]
fn a_stretched_map_is_named_and_can_be_left() {
    let folder = faults();
    let forward = "forward --topography web-mercator.tif --density 2670";
    let on_it =
        folder.run(&format!("{forward} --grid 1113194.9,1113194.9,8399737.9,8399737.9,1,1000"));
    assert_says(&on_it, &["warning", "stretches distances by 2.00", "--projection EPSG:32632"]);
    folder.write("place", "lon,lat,height\n10,60,1000\n");
    for options in ["", "--projection EPSG:32632"] {
        let run = folder.run(&format!("{forward} --stations place {options}"));
        // The edge of the resampled ground is within half a node of the true one.
        assert_close(&run.column("g_z"), &[69.10], 0.02);
        assert_quiet(&run);
    }
}

#[test]
fn resampled_ground_does_not_move_with_the_grids_extent() {
    let Some(data) = shared_data("bushveld") else { return };
    let folder = Folder::new();
    folder.copy(&data.join("bushveld_topography.nc"), "dem");
    folder.write("place", "lon,lat,height\n28.4,-25.1,2200\n28.6,-24.9,2200\n28.53,-25.02,1900\n");
    let field = |region: &str| {
        let line =
            format!("forward --topography dem --density 2670 --stations place --region {region}");
        folder.run(&line).column("g_z")
    };
    let (near, far) = (field("26.85,30.15,-26.5,-23.5"), field("26.66,30.3,-26.67,-23.35"));
    assert!(near.iter().zip(&far).all(|(near, far)| (far - near).abs() < 0.15), "{near:?} {far:?}");
    // Where both have ground, it is the same ground.
    let rows = |region: &str| {
        heights(&folder, &format!("dem --projection EPSG:32735 --region {region}")).out
    };
    let (small, large) = (rows("28,28.5,-25.5,-25"), rows("27.63,29.2,-25.71,-24.4"));
    let middle = small.lines().nth(small.lines().count() / 2 + 12).unwrap();
    assert!(large.contains(middle), "{middle}");
}

#[test]
fn a_written_grid_reads_back_as_its_field() {
    let folder = faults();
    let forward = "forward --prisms prism.csv --grid 0,100,0,100,50,10 --field g_zz";
    let expected = folder.run(forward);
    for out in ["a.tif", "a.nc", "a.asc", "a.grd"] {
        folder.run(&format!("{forward} --out {out}"));
        for options in ["", "--station-upward 10", "--columns g_zz=1 --units Eotvos"] {
            let back = folder.run(&format!("convert --data {out} {options}"));
            assert_close(&back.column("g_zz"), &expected.column("g_zz"), 1e-14);
            assert_eq!(back.column("upward"), [10.0; 9]);
        }
    }
    std::fs::remove_file(folder.path("a.asc.aux.xml")).unwrap();
    let bare = "convert --data a.asc --station-upward 10";
    assert_close(
        &folder.run(&format!("{bare} --columns g_zz=1")).column("g_zz"),
        &expected.column("g_zz"),
        1e-14,
    );
    folder.refuses(&format!("{bare} --units Eotvos"), &["--columns g_zz="]);
}

#[test]
fn a_gravimeters_tilts_are_not_its_position() {
    let run = faults().run("convert --data gravimeter.dat --columns upward=ElevUser,g_z=CorrGrav --projection EPSG:32632");
    // From PROJ, for LonUser and LatUser.
    assert_close(
        &[run.column("easting")[0], run.column("northing")[0]],
        &[362116.4781, 5151283.2037],
        1e-9,
    );
}

#[test]
fn a_stray_row_is_named() {
    let folder = faults();
    assert_says(
        &folder.run("convert --data zero-row.dat"),
        &["warning", "line 21 is far from the rest"],
    );
    let error =
        prismgrav::io::Reader::default().surveys(&[folder.path("zero-row.dat")]).unwrap_err();
    assert!(error.to_string().contains("line 21 is far from the rest"), "{error}");
    let cut = folder.run("convert --data zero-row.dat --region 4e5,5e5,5e6,6e6");
    assert_eq!(cut.column("g_z").len(), 20);
    assert_quiet(&cut);
}

#[test]
fn densities_are_read_as_their_users_mean_them() {
    let folder = faults();
    let coast = "forward --topography coast.nc --grid 1500,1500,1000,1000,1,300 --density";
    assert_close(&folder.run(&format!("{coast} signed-density.nc")).column("g_z"), &[-8.159], 1e-4);
    folder.refuses(&format!("{coast} signed-density.nc --water-density 1030"), &["no effect"]);
    assert_says(
        &folder.run(&format!("{coast} 2670 --water-density 1.03")),
        &["--water-density", "g/cm³"],
    );
    let gmt = "forward --prisms gmt-grams.txt --format gmt --grid 0,0,0,0,1,0";
    assert_close(&folder.run(gmt).column("g_z"), &[1.61], 5e-3);
    assert_close(&folder.run(&format!("{gmt} --units kg/m3")).column("g_z"), &[0.00161], 5e-3);
}

#[test]
fn normal_gravity_comes_from_degrees_beside_metres() {
    let folder = Folder::new();
    // The defining document's value at the equator.
    folder.write("both", "lon,lat,easting,northing,height,gravity\n27,0,500000,0,0,978033.53359\n");
    folder.write("metres", "easting,northing,height,gravity\n500000,0,0,978033.53359\n");
    for file in ["both", "metres --projection EPSG:32635"] {
        let run = folder.run(&format!("convert --subtract-normal-gravity --data {file}"));
        assert_eq!(run.column("easting"), [5e5]);
        assert_close(&run.column("g_z"), &[1.0], 1e-3);
    }
    folder.refuses("convert --subtract-normal-gravity --data metres", &["--projection"]);
}

#[test]
fn headings_in_other_languages_and_angles_in_minutes() {
    let folder = Folder::new();
    let read = |table: &str| {
        folder.write("table", table);
        let run = folder.run("convert --data table --projection EPSG:32632");
        ["easting", "northing", "upward", "g_z"].map(|name| run.column(name)[0])
    };
    for header in
        ["Este,Norte,Cota", "Rechtswert,Hochwert,Höhe", "utmx,utmy,elev", "UTM_X,UTM_Y,elev"]
    {
        assert_close(
            &read(&format!("{header},g (um/sec^2)\n1000,2000,30,45\n")),
            &[1e3, 2e3, 30.0, 4.5],
            1e-15,
        );
    }
    let expected = read("lon,lat,h,g\n7.203,-46.501,30,4\n");
    for (header, angles) in [
        ("Longitud,Latitud", "7.203,-46.501"),
        ("Bujur,Lintang", "7°12'10.8\"E,46°30'03.6\"S"),
        ("lon,lat", "7.12.10.8,-46.30.03.6"),
        ("lon,lat", "7:12:10.8,-46:30:03.6"),
        ("lon,lat", "7 12 10.8,-46 30 03.6"),
        ("lon,lat", "E7 12.18,S46 30.06"),
        ("lon,lat", "7d12m10.8s,46.501S"),
        ("lon (D.M.S),lat (D.M.S)", "7.12108,-463003.6"),
    ] {
        assert_close(&read(&format!("{header},h,g\n{angles},30,4\n")), &expected, 1e-13);
    }
    folder.write("table", "lon,lat,h,g\n7:12:10,46:75:00,30,4\n");
    folder.refuses("convert --data table", &["line 2", "latitude"]);
}

#[test]
fn block_models_are_read_from_their_centres() {
    let folder = crate::folder();
    let field = |file: &str| {
        folder.run(&format!("forward --stations stations.csv --field g_z,g_e --prisms {file}"))
    };
    let expected = field("prism.csv");
    let blocks = |row: &dyn Fn(f64, f64, f64) -> String| {
        let centre = |n: i32| {
            row(
                f64::from(n % 4 * 25) - 37.5,
                f64::from(n / 4 % 2 * 50 - 15),
                f64::from(n / 8 * 20 - 190),
            )
        };
        (0..40).rev().map(centre).collect::<String>()
    };
    for (table, options) in [
        (format!("x,y,z,density\n{}", blocks(&|x, y, z| format!("{x},{y},{z},500\n"))), ""),
        (blocks(&|x, y, z| format!("{x} {y} {} 500\n", -z)), "--vertical depth"),
        (
            format!(
                "XC,YC,ZC,rho\n{}12.5,35,-90,-99\n",
                blocks(&|x, y, z| format!("{x},{y},{z},0.5\n"))
            ),
            "--units g/cm3",
        ),
        (
            "x,y,elevation,dx,dy,dz,rho\n0,10,-180,100,100,40,500\n0,10,-130,100,100,60,500\n"
                .into(),
            "",
        ),
    ] {
        folder.write("blocks", table);
        for name in ["g_z", "g_e"] {
            assert_close(
                &field(&format!("blocks {options}")).column(name),
                &expected.column(name),
                1e-11,
            );
        }
    }
    folder.write("blocks", "x,y,z,density\n0,0,0,1000\n10,10,10,1000\n25,20,20,1000\n");
    folder.refuses("forward --stations stations.csv --prisms blocks", &["dx, dy and dz"]);
}

#[test]
fn three_bare_columns_are_a_level_survey() {
    let folder = Folder::new();
    folder.write("grid", "100 200 1.5\n150 200 2.5\n100 250 3.5\n150 250 4.5\n");
    let run = folder.run("convert --data grid --station-upward 80");
    assert_eq!(
        (run.column("g_z"), run.column("upward")),
        (vec![1.5, 2.5, 3.5, 4.5], vec![80.0; 4])
    );
}

#[test]
fn all_columns_are_listed_when_one_is_missing() {
    let folder = Folder::new();
    let header: Vec<_> = (1..=38).map(|column| format!("c{column}")).collect();
    folder.write("wide", format!("{}\n{}\n", header.join(","), ["1"; 38].join(",")));
    folder.refuses("convert --data wide", &["'c1'", "'c31'", "'c38'"]);
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_is_an_early_error() {
    let folder = faults();
    let line = "ulimit -v 2000000; exec \"$0\" forward --prisms prism.csv --grid 0,9000,0,9000,1,0";
    let mut shell = std::process::Command::new("sh");
    let run =
        Run::of(shell.args(["-c", line, env!("CARGO_BIN_EXE_prismgrav")]).current_dir(&folder.0));
    assert_eq!(run.status, Some(1), "{}", run.log);
    assert_says(&run, &["needs about", "GB", "ulimit -v", "--grid"]);
}
