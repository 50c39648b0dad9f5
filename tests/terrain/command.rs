//! `prismgrav reduce`, and the terrain's options of `prismgrav forward`.

use std::fmt::Write;

use super::common::folder::{Folder, column};
use super::*;

const DEGREES: &str = "longitude,latitude";
const METRES: &str = "easting,northing";

fn write_grid(folder: &Folder, name: &str, axes: &str, quantity: &str, grid: &Grid) {
    let mut table = format!("{axes},{quantity}\n");
    let points = grid.northing().iter().flat_map(|y| grid.easting().iter().map(move |x| (x, y)));
    points
        .zip(grid.values())
        .for_each(|((x, y), value)| writeln!(table, "{x},{y},{value}").unwrap());
    folder.write(name, table);
}

/// A level grid that reaches Hayford's radius around 27° E, 25° S.
fn write_level(folder: &Folder, name: &str, quantity: &str, value: f64) {
    write_grid(
        folder,
        name,
        DEGREES,
        quantity,
        &grid(around(27.0, 0.1, 20), around(-25.0, 0.1, 18), |_, _| value),
    );
}

/// WGS84 normal gravity in mGal, as the slope of the normal potential's series of zonal harmonics
/// (NIMA TR8350.2).
fn normal_gravity(latitude: f64, height: f64) -> f64 {
    const AXIS: f64 = 6_378_137.0;
    const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;
    let (sin, cos) = latitude.to_radians().sin_cos();
    let across = AXIS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
    let potential = |height: f64| {
        let (x, z) =
            ((across + height) * cos, (across * (1.0 - ECCENTRICITY_SQUARED) + height) * sin);
        let (t, q) = (z * z / (x * x + z * z), AXIS * AXIS / (x * x + z * z));
        let harmonics = [
            -0.484_166_774_985e-3 * 5_f64.sqrt() * (3.0 * t - 1.0) / 2.0,
            0.790_303_733_511e-6 * 3.0 * ((35.0 * t - 30.0) * t + 3.0) / 8.0,
            -0.168_724_961_151e-8 * 13_f64.sqrt() * (((231.0 * t - 315.0) * t + 105.0) * t - 5.0)
                / 16.0,
        ];
        let series = 1.0 + q * (harmonics[0] + q * (harmonics[1] + q * harmonics[2]));
        3.986_004_418e14 / x.hypot(z) * series + 0.5 * (7.292_115e-5 * x).powi(2)
    };
    (potential(height - 50.0) - potential(height + 50.0)) / 100.0 / MGAL
}

fn atmosphere(height: f64) -> f64 {
    0.874 - 9.9e-5 * height + 3.56e-9 * height * height
}

/// One station at 27° E, 25° S, whose gravity is normal at `geoid` + `height`, plus `terrain` mGal.
fn write_station(folder: &Folder, height: f64, geoid: f64, terrain: f64) {
    let gravity = normal_gravity(-25.0, height + geoid) - atmosphere(height) + terrain;
    folder.write(
        "data.csv",
        format!("station,lon,lat,height,gravity,error\nA1,27,-25,{height},{gravity},0.02\n"),
    );
}

#[track_caller]
fn assert_near(found: f64, expected: f64, limit: f64) {
    println!("{:.1e} from {expected}", found - expected);
    assert!((found - expected).abs() <= limit, "{found}, not {expected}");
}

#[test]
fn absolute_gravity_made_up_for_a_plateau_reduces_to_zero() {
    let folder = Folder::new();
    write_level(&folder, "coarse.csv", "height", 1000.0);
    // 27° E, 25° S is at 500,000 and 7,235,052 in UTM zone 35 S.
    let fine = grid(around(500_010.0, 30.0, 20), around(7_235_000.0, 30.0, 20), |_, _| 1000.0);
    write_grid(&folder, "fine.csv", METRES, "height", &fine);
    let terrain = SLAB * 1000.0 / MGAL + 1.1117;
    write_station(&folder, 1000.0, 0.0, terrain);
    let run = folder.run("reduce --data data.csv --topography fine.csv --topography coarse.csv --projection EPSG:32735");
    let header = "easting,northing,upward,normal_gravity,atmosphere,disturbance,terrain,g_z,uncertainty,\
                  longitude,latitude,ground_offset,tied,reach,name";
    assert_eq!(run.out.lines().next(), Some(header));
    assert!(run.out.ends_with(",0.02,27,-25,0,1,166735,A1\n"), "{}", run.out);
    assert_near(run.column("easting")[0], 500_000.0, 1e-6);
    assert_near(run.column("terrain")[0], terrain, 2e-4);
    assert_near(run.column("atmosphere")[0], 0.77856, 1e-9);
    assert_near(run.column("disturbance")[0], terrain - 0.77856, 5e-4);
    assert_near(run.column("g_z")[0], 0.0, 5e-4);
    assert!(run.log.contains("no --geoid") && !run.log.contains("warning"), "{}", run.log);

    let run = folder.run("reduce --data data.csv --topography fine.csv --projection EPSG:32735");
    assert!(
        run.log.contains("do not reach the radius") && run.log.contains("data.csv, line 2"),
        "{}",
        run.log
    );
    assert_near(run.column("reach")[0], 563.0, 5.0);
}

#[test]
fn a_geoid_raises_the_stations_and_the_ground() {
    let folder = Folder::new();
    write_level(&folder, "ground.csv", "height", 970.0);
    write_level(&folder, "geoid.csv", "geoid", 30.0);
    write_station(&folder, 970.0, 30.0, SLAB * 1000.0 / MGAL + 1.1117);
    let run = folder.run("reduce --data data.csv --topography ground.csv --geoid geoid.csv");
    assert!(run.out.starts_with("longitude,latitude,upward,") && !run.log.contains("no --geoid"));
    assert_eq!(run.column("upward"), [970.0]);
    assert_near(run.column("g_z")[0], 0.0, 5e-4);
}

#[test]
fn below_sea_level_the_terrain_is_the_textbook_slab() {
    // For each kind of station: the ground, its height, and the slab's metres times its density.
    let cases = [
        ("", -300.0, -300.0, -300.0 * ROCK),
        ("--dry none", -300.0, -300.0, -300.0 * (ROCK + 1030.0)),
        ("", -300.0, 0.0, -300.0 * (ROCK - 1030.0)),
        ("--dry ones.csv", -300.0, 0.0, -300.0 * ROCK),
        ("", -900.0, -900.0, -900.0 * (ROCK + 1030.0)),
    ];
    let folder = Folder::new();
    let wide = |value: f64| grid(around(0.0, 5e6, 2), around(0.0, 5e6, 2), |_, _| value);
    write_grid(&folder, "ones.csv", METRES, "dry", &wide(1.0));
    for (options, ground, height, mass) in cases {
        write_grid(&folder, "ground.csv", METRES, "height", &wide(ground));
        folder.write(
            "data.csv",
            format!("easting,northing,lon,lat,height,gravity\n0,0,27,-25,{height},979000\n"),
        );
        let run = folder.run(&format!(
            "reduce --data data.csv --topography ground.csv --earth flat --radius all {options}"
        ));
        assert_near(run.column("terrain")[0], SLAB / ROCK * mass / MGAL, 0.01);
    }
}

#[test]
fn the_density_is_found_under_a_regional_field_and_the_anomaly_inverts() {
    let (folder, ground) = (Folder::new(), hills(40, 0.008, 2e4));
    let heights = grid(around(27.0, 0.002, 30), around(-25.0, 0.002, 30), |x, y| {
        40.0 + 4000.0 * (x - 27.0) + ground(x, y) - ground(27.0, -25.0)
    });
    write_grid(&folder, "ground.csv", DEGREES, "height", &heights);
    let mut random = StdRng::seed_from_u64(41);
    let station = |_| {
        let [x, y] = [27.0, -25.0].map(|middle| middle + random.random_range(-0.02..0.02));
        Station::new(x, y, bilinear(&heights, x, y).max(0.0))
    };
    let stations: Vec<_> = (0..60).map(station).collect();
    let mut light = model(Earth::Sphere, Surface::Smooth);
    (light.density, light.water_density) = (2350.0.into(), 1030.0);
    let terrain = Terrain::new(vec![heights.clone().into()], &light).unwrap();
    let mut table = String::from("longitude,latitude,height,gravity\n");
    for (at, field) in stations.iter().zip(g_z(&terrain, &stations, &within(3000.0))) {
        let regional = 200.0 * (at.easting - 27.0);
        let gravity = normal_gravity(at.northing, at.upward) - atmosphere(at.upward)
            + field / MGAL
            + regional;
        writeln!(table, "{},{},{},{gravity}", at.easting, at.northing, at.upward).unwrap();
    }
    folder.write("data.csv", table);
    let run = folder.run("reduce --data data.csv --topography ground.csv --radius 3000 --out anomaly.csv --plot maps.svg");
    assert!(
        run.log.contains("a density of 2350 ± 0 kg/m³") && run.log.contains("afloat"),
        "{}",
        run.log
    );
    assert!(folder.read("maps.svg").contains("Complete Bouguer anomaly"));

    let read = folder.run("convert --data anomaly.csv");
    assert_eq!(read.column("g_z"), column(&folder.read("anomaly.csv"), "g_z"));
    folder.run("invert --data anomaly.csv --topography ground.csv --uncertainty 1.5 --cell-size 500 --out model");
}

#[test]
fn forward_gives_a_shell_on_a_grid_of_longitudes_and_latitudes() {
    let folder = Folder::new();
    write_grid(
        &folder,
        "globe.csv",
        DEGREES,
        "height",
        &grid(nodes(-170.0, 20.0, 18), nodes(-80.0, 20.0, 9), |_, _| 1000.0),
    );
    let line = "forward --topography globe.csv --density 2670 --earth sphere --grid -180,180,-90,90,45,2000";
    let expected = ROCK * cap(0.0, 1000.0, 2000.0, std::f64::consts::PI * EARTH_RADIUS) / MGAL;
    let run = folder.run(line);
    assert!(run.out.starts_with("longitude,latitude,upward,g_z\n-180,-90,2000,"), "{}", run.out);
    run.column("g_z").into_iter().for_each(|found| assert_near(found, expected, 1e-6));
    // Grids of results keep their degrees.
    for name in ["g.nc", "g.tif", "g.asc"] {
        folder.run(&format!("{line} --tolerance 1e-4 --out {name}"));
        let back = folder.run(&format!("forward --topography globe.csv --density 2670 --earth sphere --tolerance 1e-4 --subtract --stations {name}"));
        assert_eq!(back.column("latitude")[0], -90.0);
        back.column("g_z").into_iter().for_each(|rest| assert_near(rest, 0.0, 1e-3));
    }
}

#[test]
fn forward_nests_ties_and_adds_other_bodies_on_a_flat_earth() {
    let folder = Folder::new();
    let level =
        |step: f64, height: f64| grid(around(0.0, step, 5), around(0.0, step, 5), |_, _| height);
    write_grid(&folder, "fine.csv", METRES, "height", &level(10.0, 80.0));
    write_grid(&folder, "coarse.csv", METRES, "height", &level(100.0, 50.0));
    folder.write("stations.csv", "easting,northing,upward\n3,4,81\n200,0,40\n");
    let header = "west,east,south,north,bottom,top,density\n-9,9,-9,9,-30,-20,500\n";
    folder.write("body.csv", header);
    folder.write(
        "all.csv",
        format!("{header}-550,550,-550,550,0,50,2670\n-55,55,-55,55,50,80,2670\n"),
    );
    let expected = folder.run("forward --prisms all.csv --stations stations.csv").column("g_z");
    let line = "forward --topography coarse.csv --topography fine.csv --density 2670 --stations stations.csv";
    let run = folder.run(&format!("{line} --prisms body.csv --report-ground"));
    (0..2).for_each(|at| assert_near(run.column("g_z")[at], expected[at], 1e-8));
    assert_eq!(
        (run.column("ground_offset"), run.column("reach")),
        (vec![1.0, -10.0], vec![546.0, 350.0])
    );
    assert!(
        run.log.contains("1 station inside the terrain, by up to 10.00 m (stations.csv, line 3)"),
        "{}",
        run.log
    );
    assert_eq!(folder.run(&format!("{line} --lift")).column("upward"), [81.0, 50.0]);
    assert_eq!(
        folder.run(&format!("{line} --tie-within 5 --report-ground")).column("tied"),
        [1.0, 0.0]
    );

    // Metres with no map can lie on the sphere too.
    let run = folder.run(&format!("{line} --earth sphere --radius 50 --tolerance 1e-7"));
    assert_near(run.column("g_z")[0], ROCK * cap(0.0, 80.0, 81.0, 50.0) / MGAL, 1e-5);
    folder.ends_with(2, &format!("{line} --earth sphere --prisms body.csv"));
    folder.ends_with(2, "forward --prisms body.csv --stations stations.csv --tie");
}

#[test]
fn reduce_refuses_what_it_cannot_reduce() {
    let folder = Folder::new();
    write_level(&folder, "ground.csv", "height", 100.0);
    write_grid(
        &folder,
        "local.csv",
        METRES,
        "height",
        &grid(around(0.0, 30.0, 2), around(0.0, 30.0, 2), |_, _| 9.0),
    );
    folder.write("anomaly.csv", "lon,lat,height,gravity\n27,-25,100,979000\n27.1,-25,100,12.5\n");
    folder.write("metres.csv", "easting,northing,height,gravity\n0,0,9,979000\n");
    folder.write("elsewhere.csv", "lon,lat,height,gravity\n-25,27,100,979000\n");
    let refuses = |data: &str, rest: &str, parts: &[&str]| {
        folder.refuses(&format!("reduce --data {data}.csv --topography {rest}"), parts);
    };
    refuses("anomaly", "ground.csv", &["line 3", "12.5 mGal is not absolute"]);
    refuses("metres", "local.csv", &["latitude", "--projection"]);
    refuses("metres", "ground.csv", &["ground.csv", "--projection"]);
    refuses("elsewhere", "local.csv", &["local.csv", "--projection"]);
    refuses("elsewhere", "ground.csv", &["no station lies over"]);
    refuses("elsewhere", "ground.csv --geoid ground.csv", &["station 1", "geoid"]);
    refuses("anomaly", "ground.csv --out a.grv", &["needs metres"]);
}
