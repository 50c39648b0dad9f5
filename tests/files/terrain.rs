//! `forward --topography`, and projections.

use std::f64::consts::PI;

use prismgrav::io::{Reader, Topography};
use prismgrav::{G, Grid, Station};

use crate::common::shared_data;
use crate::{assert_close, folder};

fn esri(origin: f64, size: f64, rows: &str) -> String {
    format!("ncols 2\nnrows 2\nxllcenter {origin}\nyllcenter {origin}\ncellsize {size}\n{rows}\n")
}

#[test]
fn columns_are_centred_on_nodes_with_water_below_the_reference() {
    let folder = folder();
    folder.write("dem", esri(0.0, 100.0, "-9999 -80\n40 -30"));
    folder.write("rho", esri(0.0, 100.0, "2000 2100\n2200 2300"));
    folder.write("stations.csv", "x,y,up\n0,0,10\n100,0,0\n500,20,100\n");
    for (density, [a, b, c]) in [("2670", [2670, 2670, -1640]), ("rho", [2200, 2300, -1070])] {
        let columns = format!(
            "-50 50 -50 50 -50 40 {a}\n50 150 -50 50 -50 -30 {b}\n50 150 50 150 -80 -50 {c}\n"
        );
        folder.write("columns", columns);
        let expected = folder.run("forward --prisms columns --stations stations.csv");
        let run = folder.run(&format!(
            "forward --topography dem --density {density} --reference -50 --water-density 1030 --stations stations.csv"
        ));
        assert_close(&run.column("g_z"), &expected.column("g_z"), 1e-12);
        assert!(run.log.contains("skipped 1 hole"), "{}", run.log);
        assert_eq!(run.log.matches("1 station inside the terrain").count(), 1);
    }
    let lifted =
        folder.run("forward --topography dem --density 2670 --stations stations.csv --lift");
    assert_eq!(lifted.column("upward"), [40.0, 0.0, 100.0]);
    assert!(!lifted.log.contains("inside"));
}

#[test]
fn subtracting_a_plateau_is_the_bouguer_correction() {
    let folder = folder();
    folder.write("grid", esri(-5e7, 1e8, "300 300\n300 300"));
    folder.write("points", "5\n-1e8 -1e8 300\n1e8 -1e8 300\n-1e8 1e8 300\n1e8 1e8 300\n7 9 300\n");
    folder.write("data", "x,y,elev,gravity,sigma\n10,20,301,50,0.1\n30,40,100,50,0.2\n");
    let slab = 1e5 * 2.0 * PI * G * 2670.0;
    for dem in ["grid", "points"] {
        let run = folder
            .run(&format!("forward --topography {dem} --density 2670 --stations data --subtract"));
        assert_close(&run.column("g_z"), &[50.0 - 300.0 * slab, 50.0 + 100.0 * slab], 1e-5);
        assert_close(&run.column("uncertainty"), &[0.1, 0.2], 1e-15);
    }
}

#[test]
fn heights_are_linear_inside_and_nearest_outside() {
    let plane = |x: f64, y: f64| 5.0 + 2.0 * x - y;
    let corners = [[0.0, 0.0], [10.0, 0.0], [0.0, 10.0], [10.0, 10.0]];
    let values = corners.map(|[x, y]| plane(x, y));
    let points = corners.map(|[x, y]| Station::new(x, y, plane(x, y)));
    let grid = |values: [f64; 4]| {
        Topography::Grid(Grid::new(vec![0.0, 10.0], vec![0.0, 10.0], values.into()).unwrap())
    };
    for ground in [Topography::Points(points.into()), grid(values)] {
        assert_close(&ground.heights(&[[3.0, 8.0], [50.0, -9.0]]).unwrap(), &[3.0, 25.0], 1e-15);
    }
    assert_eq!(grid([f64::NAN, 1.0, 2.0, 3.0]).heights(&[[4.0, 1.0]]).unwrap(), [1.0]);
}

#[test]
fn projections_agree_with_proj() {
    let folder = folder();
    let path = folder.write("stations.csv", "lat,lon,height\n-26,25,0\n-25,27,0\n");
    let positions = |reader: &Reader| -> Vec<f64> {
        reader
            .stations(&path)
            .unwrap()
            .stations()
            .iter()
            .flat_map(|at| [at.easting, at.northing])
            .collect()
    };
    // From pyproj.
    assert_close(
        &positions(&Reader::default()),
        &[-100120.8665, -55775.1292, 100953.4081, 55015.9679],
        1e-8,
    );
    let mut reader = Reader::default();
    reader.projection = Some("epsg:32735".into());
    assert_close(&positions(&reader), &[299819.4598, 7122784.1642, 500000.0, 7235052.2525], 1e-10);

    let log = folder.run("convert --stations stations.csv").log;
    assert!(
        log.contains("+proj=tmerc +lat_0=-25.5000 +lon_0=26.0000") && log.contains("flat Earth")
    );
    folder.write("stations.csv", "lon,lat,height\n179.99,0,0\n-179.99,0,0\n");
    let across = folder.run("convert --stations stations.csv");
    assert_close(&across.column("easting"), &[-1113.1949, 1113.1949], 1e-7);
    assert!(!across.log.contains("warning"));
}

#[test]
fn degrees_and_metres_are_never_mixed_silently() {
    let folder = folder();
    folder.write("degrees", esri(20.0, 0.25, "300 300\n300 300"));
    folder.write("metres", esri(5e5, 100.0, "300 300\n300 300"));
    folder.write("lonlat", "lon,lat,height\n20.125,20.125,300\n");
    folder.write("utm", "x,y,height\n408500,2225500,300\n");
    let terrain = |rest: &str| format!("forward --density 2670 --topography {rest}");
    folder.refuses(&terrain("degrees --stations lonlat"), &["--coordinates degrees"]);
    folder.refuses(&terrain("metres --stations lonlat"), &["--projection"]);
    folder.refuses(&terrain("degrees --stations utm --coordinates degrees"), &["--projection"]);
    // These would land on the grid if it were centred on itself.
    folder.write("local", "x,y,height\n500,900,300\n");
    folder.refuses(&terrain("degrees --stations local --coordinates degrees"), &["--projection"]);
    folder.write("points", "x,y,height\n0,0,1\n900,0,2\n0,800,3\n700,500,4\n");
    folder.refuses(&terrain("points --stations lonlat"), &["--projection"]);
    folder.write("lattice", "x,y,height\n20,20,1\n20.25,20,2\n20,20.25,3\n20.25,20.25,4\n");
    folder.refuses(&terrain("lattice --stations utm"), &["--coordinates degrees"]);
    for stations in ["lonlat", "utm --projection EPSG:32634"] {
        let run =
            folder.run(&terrain(&format!("degrees --coordinates degrees --stations {stations}")));
        assert_close(&run.column("g_z"), &[1e5 * 2.0 * PI * G * 2670.0 * 300.0], 0.01);
    }
}

#[test]
fn normal_gravity_is_that_of_wgs84() {
    let folder = folder();
    // The defining document's values at the equator and the pole, and the free-air gradient.
    for (row, left) in
        [("0,0,978032.53359", 0.0), ("90,0,983218.49378", 0.0), ("45,100,980619.777", 30.855)]
    {
        folder.write("data", format!("lon,lat,height,gravity\n0,{row}\n"));
        assert!(folder.run("convert --data data").log.contains("absolute gravity"));
        let found = folder.run("convert --data data --subtract-normal-gravity").column("g_z")[0];
        assert!((found - left).abs() < 2e-3, "{row}: {found}");
    }
}

#[test]
fn bushveld_agrees_with_harmonica() {
    let Some(data) = shared_data("bushveld") else { return };
    let folder = folder();
    folder.copy(&data.join("bushveld_topography.nc"), "dem");
    folder.write(
        "stations.csv",
        "longitude,latitude,height\n26,-26,2000\n28.5,-25,2000\n31,-24,2000\n",
    );
    let run = folder.run("forward --topography dem --density 2670 --stations stations.csv");
    // Harmonica 0.7, with a prism at each node's projected position; `benches/bushveld.py` prints them.
    assert_close(&run.column("g_z"), &[165.8227, 117.6062, 45.8981], 1e-3);
}
