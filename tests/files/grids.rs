//! Grids in every format.

use std::path::{Path, PathBuf};

use prismgrav::Grid;
use prismgrav::io::Reader;

use crate::common::shared_data;
use crate::{assert_close, folder};

/// Files that xarray and GDAL wrote; see `grids/make.py`.
pub const FOREIGN: [&str; 5] = ["packed.nc", "transposed.nc", "tiled.tif", "point.tif", "esri.asc"];
pub const FORMATS: [&str; 9] =
    ["netcdf", "netcdf4", "geotiff", "esri", "surfer-text", "surfer6", "surfer7", "csv", "geosoft"];

pub fn foreign(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/grids").join(name)
}

pub fn read(path: &Path) -> Grid {
    Reader::default().grid(path).unwrap()
}

#[track_caller]
pub fn assert_is_the_sample(grid: &Grid) {
    assert_eq!(grid.easting(), (0..20).map(|i| 5e5 + 30.0 * f64::from(i)).collect::<Vec<_>>());
    assert_eq!(grid.northing(), (0..18).map(|j| 7e6 + 20.0 * f64::from(j)).collect::<Vec<_>>());
    for (node, &value) in grid.values().iter().enumerate() {
        let (i, j) = (node % 20, node / 20);
        assert!(if (i, j) == (2, 1) { value.is_nan() } else { value == (100 + i + 50 * j) as f64 });
    }
}

#[test]
fn other_programs_grids_are_read() {
    FOREIGN.iter().for_each(|name| assert_is_the_sample(&read(&foreign(name))));
}

#[test]
fn every_format_reads_back_whatever_its_name_and_not_when_cut_short() {
    let folder = folder();
    folder.copy(&foreign("packed.nc"), "source");
    for format in FORMATS {
        folder.run(&format!("convert --grid source --out out --out-format {format}"));
        assert_is_the_sample(&read(&folder.path("out")));
        if !["csv", "geosoft"].contains(&format) {
            let bytes = std::fs::read(folder.path("out")).unwrap();
            folder.write("cut", &bytes[..bytes.len() * 3 / 4]);
            folder.refuses("convert --grid cut", &["cut"]);
        }
    }
}

#[test]
fn computed_grids_serve_as_data() {
    let folder = folder();
    let forward = "forward --prisms prism.csv --grid -200,200,-100,100,50,25";
    let table = folder.run(forward);
    folder.run(&format!("{forward} --field g_zz,g_z --out both.nc"));
    let both = folder.run(&format!("{forward} --field g_zz,g_z"));
    assert_close(&folder.run("convert --data both.nc").column("g_zz"), &both.column("g_zz"), 1e-12);
    folder.refuses("convert --grid both.nc", &["--variable", "g_zz"]);
    let back = folder.run("convert --data both.nc --variable g_z");
    assert_eq!(back.column("upward"), table.column("upward"));
    assert_close(&back.column("g_z"), &table.column("g_z"), 1e-12);
    folder.refuses(&format!("{forward} --field g_zz,g_z --out both.tif"), &["one field"]);
}

#[test]
fn headers_that_lie_are_refused() {
    let folder = folder();
    let esri = |size: &str| {
        format!("NCOLS {size}\nNROWS {size}\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2 3 4\n")
    };
    let surfer_6 = [&b"DSBB\x20\x4e\x20\x4e"[..], &[0; 64]].concat();
    let surfer_7 = [&b"DSRB\x04\0\0\0\x01\0\0\0GRID\xff\xff\xff\x7f"[..], &[0; 80]].concat();
    for (content, cause) in [
        (esri("1e9").into_bytes(), "limit"),
        (esri("20000").into_bytes(), "ends after 4 values"),
        (esri("-2").into_bytes(), "cannot have"),
        (b"DSAA\n20000 20000\n0 1e4\n0 1e4\n0 1\n1 2\n".to_vec(), "ends after 2 values"),
        (surfer_6, "cut short"),
        (surfer_7, "cut short"),
    ] {
        folder.write("grid", content);
        folder.refuses("convert --grid grid", &["grid", cause]);
    }
    assert_eq!(read(&folder.write("grid", esri("2"))).easting(), [5.0, 15.0]);
}

#[test]
fn real_grids_are_read() {
    let Some(data) = shared_data("") else { return };
    let text = read(&data.join("grids_apdevelop/sample-1-surfer10.grd"));
    assert_eq!(
        (text.easting(), text.northing()),
        (&[0.0, 10.0, 20.0, 30.0][..], &[0.0, 10.0, 20.0][..])
    );
    for name in ["sample-1-surfer6.grd", "sample1.binary.grd", "sample1.surfer7.grd"] {
        assert_eq!(
            format!("{:?}", read(&data.join("grids_apdevelop").join(name))),
            format!("{text:?}")
        );
    }
    assert_eq!(read(&data.join("grids_pvgeo/surfer-grid.grd")).values().len(), 222 * 182);
    let esri = read(&data.join("grids_pvgeo/vd2.asc"));
    assert_eq!((esri.values()[0], esri.values().iter().filter(|v| v.is_nan()).count()), (90.0, 3));
}

#[test]
fn a_grid_keeps_its_map_its_unit_and_its_field() {
    let folder = folder();
    folder.copy(&foreign("feet.tif"), "feet.tif");
    let heights = folder.run("convert --topography feet.tif").column("elevation");
    assert_close(&heights[..1], &[100.0 * 1200.0 / 3937.0], 1e-15);
    folder.run("convert --topography feet.tif --out out.tif");
    folder.refuses("convert --grid out.tif --projection EPSG:32734", &["EPSG:32735"]);
    folder.run("forward --prisms prism.csv --grid -200,200,-100,100,50,25 --field g_e --out e.nc");
    assert!(folder.run("convert --data e.nc").out.starts_with("easting,northing,upward,g_e\n"));
    folder.refuses("convert --topography e.nc", &["holds g_e"]);
}

/// The grids that `grids/matrix.py` made with GDAL, each in a folder of its own.
pub fn matrix() -> Vec<PathBuf> {
    let root =
        std::env::var_os("PRISMGRAV_MATRIX").map_or_else(|| foreign("matrix"), PathBuf::from);
    let entries = |folder: PathBuf| std::fs::read_dir(folder).unwrap().map(|at| at.unwrap().path());
    let expected = entries(root)
        .flat_map(entries)
        .filter(|path| path.extension().is_some_and(|e| e == "expected"));
    let mut grids: Vec<_> = expected.map(|path| path.with_extension("")).collect();
    grids.sort();
    assert!(grids.len() >= 20);
    grids
}

/// Reads a grid as the options on the first line of its `.expected` file say.
pub fn read_as_expected(grid: &Path, options: &str) -> prismgrav::Result<prismgrav::Survey> {
    let mut reader = Reader::default();
    let option =
        |name: &str| options.split('\t').find_map(|o| Some(o.strip_prefix(name)?.to_owned()));
    (reader.projection, reader.variable) = (option("--projection="), option("--variable="));
    reader.station_upward = Some(0.0);
    reader.survey(grid)
}

#[test]
fn every_node_of_the_matrix_is_as_gdal_and_proj_have_it() {
    let mut faults = Vec::new();
    for grid in matrix() {
        let expected = std::fs::read_to_string(format!("{}.expected", grid.display())).unwrap();
        let (options, rows) = expected.split_once('\n').unwrap();
        let expected: Vec<f64> =
            rows.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let compare = || {
            let survey = read_as_expected(&grid, options).map_err(|error| error.to_string())?;
            let nodes = survey.stations().iter().zip(survey.values());
            let found: Vec<f64> =
                nodes.flat_map(|(at, g)| [at.easting, at.northing, g * 1e5]).collect();
            // Positions to 2 cm, since Esri grids round their corner.
            let differs =
                |&at: &usize| (found[at] - expected[at]).abs() > [0.02, 0.02, 1e-5][at % 3];
            if found.len() != expected.len() {
                return Err(format!("{} nodes, not {}", found.len() / 3, expected.len() / 3));
            } else if let Some(at) = (0..found.len()).find(differs) {
                return Err(format!("number {at} is {}, not {}", found[at], expected[at]));
            }
            // The file's own map was understood if another one is refused, or moves its nodes.
            let other = options.replacen("--projection=", "--projection=+proj=laea +lat_0=9\t", 1);
            match read_as_expected(&grid, &other) {
                Ok(same) if same.stations() == survey.stations() => {
                    Err("its map was not read".into())
                }
                _ => Ok(()),
            }
        };
        faults.extend(compare().err().map(|cause| format!("{}: {cause}", grid.display())));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
