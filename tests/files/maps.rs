//! Maps and datums, and cutting out a region.

use prismgrav::io::Reader;

use crate::faults::{assert_quiet, assert_says};
use crate::grids::{foreign, read};
use crate::{assert_close, folder};

#[test]
fn maps_that_need_more_than_a_formula_agree_with_proj() {
    let folder = folder();
    // From PROJ, with the same mean datum shifts.
    for (code, place, expected) in [
        (26711, "-116.5,36.2", [545029.5079, 4006049.0199]),
        (9473, "140.0,-30.0", [762760.0510, -3287210.3366]),
        (27200, "170.5,-45.9", [2315860.1720, 5475674.2842]),
    ] {
        folder.write("place", format!("lon,lat,height\n{place},0\n"));
        let run = folder.run(&format!("convert --stations place --projection EPSG:{code}"));
        assert_close(&[run.column("easting")[0], run.column("northing")[0]], &expected, 2e-9);
        assert_eq!(run.log.contains("mean shift"), code == 26711, "{}", run.log);
    }
    // A heading can name the datum, and then nothing is shifted.
    folder.write("place", "Lon_NAD27,Lat_NAD27,height\n-117,0,0\n");
    assert_close(
        &folder.run("convert --stations place --projection EPSG:26711").column("easting"),
        &[5e5],
        1e-12,
    );
}

#[test]
fn every_written_grid_keeps_its_map() {
    let folder = folder();
    let (source, out) = (foreign("esri.asc"), |name: &str| folder.path(name));
    for map in [
        "EPSG:32735",
        "EPSG:2227",
        "EPSG:9473",
        "+proj=tmerc +lat_0=-25 +lon_0=26 +datum=WGS84",
        "+proj=lcc +lat_1=10 +lat_0=10 +lon_0=9 +ellps=intl +towgs84=-80,-90,-120",
        "+proj=eqearth +lon_0=20",
    ] {
        for name in ["a.tif", "b.nc", "c.nc4", "d.asc", "e.grd"] {
            let mut command = folder.command(&format!("convert --out {name} --grid"));
            assert!(
                command.arg(&source).args(["--projection", map]).output().unwrap().status.success()
            );
            let agrees = |map: &str| {
                let mut reader = Reader::default();
                reader.projection = Some(map.into());
                reader.grid(&out(name)).is_ok()
            };
            assert!(agrees(map), "{map} {name}");
            // A stretched map would be resampled, and not refused.
            assert!(
                map.contains('+')
                    || map.ends_with("2227")
                    || map.ends_with("9473")
                    || !agrees("EPSG:32734"),
                "{name}"
            );
            assert_eq!(read(&out(name)).easting()[0], 5e5);
        }
    }
    let netcdf = String::from_utf8_lossy(&std::fs::read(out("b.nc")).unwrap()).into_owned();
    assert!(netcdf.contains("grid_mapping") && netcdf.contains("crs_wkt"));
    folder.copy(&source, "bare");
    folder.run("convert --grid bare --out d.asc");
    assert!(!out("d.prj").exists(), "the old map is still beside a grid that has none");
}

#[test]
fn what_is_not_understood_is_never_metres_in_silence() {
    let folder = folder();
    folder.copy(&foreign("esri.asc"), "a.asc");
    let map = |unit: &str| format!("PROJCS[\"x\",GEOGCS[\"y\"],PROJECTION[\"Dymaxion\"]{unit}]");
    folder.write("a.prj", map(",UNIT[\"Foot\",0.3048]"));
    let run = folder.run("convert --grid a.asc");
    assert_says(&run, &["warning", "Dymaxion"]);
    assert_eq!(run.column("easting")[0], 152_400.0);
    folder.write("a.prj", map(""));
    folder.refuses("convert --grid a.asc", &["--coordinates metres"]);
    folder.write(
        "a.prj",
        "Projection UTM\nZone 10\nDatum NAD27\nZunits FEET\nUnits METERS\nParameters\n",
    );
    let run = folder.run("convert --topography a.asc --projection EPSG:26710");
    assert_close(&run.column("elevation")[..1], &[100.0 * 1200.0 / 3937.0], 1e-15);
    let wkt2 = "COMPOUNDCRS[\"a\",PROJCRS[\"b\",BASEGEOGCRS[\"WGS 84\",DATUM[\"World Geodetic System 1984\"]],\
        CONVERSION[\"c\",METHOD[\"Transverse Mercator\"],PARAMETER[\"Longitude of natural origin\",27,\
        ANGLEUNIT[\"degree\",0.0174532925199433]],PARAMETER[\"Scale factor at natural origin\",0.9996],\
        PARAMETER[\"False easting\",500,LENGTHUNIT[\"kilometre\",1000]]],CS[Cartesian,2],\
        AXIS[\"(E)\",east,LENGTHUNIT[\"metre\",1]]],VERTCRS[\"d\",AXIS[\"depth\",down,LENGTHUNIT[\"metre\",1]]]]";
    folder.write("a.prj", wkt2);
    let run = folder.run("convert --topography a.asc --projection EPSG:32635");
    assert_eq!(run.column("elevation")[0], -100.0);
    assert_quiet(&run);
}

#[test]
fn a_region_holds_the_same_nodes_as_the_whole() {
    let ers = "matrix/mga-ers/mga.ers";
    let more = [
        ers,
        "matrix/bands-band-tif/bands-band.tif",
        "matrix/float32-lerc_zstd-1-tiles-tif/float32-lerc_zstd-1-tiles.tif",
    ];
    for name in crate::grids::FOREIGN.iter().chain(&more) {
        let mut reader = Reader::default();
        reader.variable = name.contains("bands").then(|| "2".into());
        let whole = reader.grid(&foreign(name)).unwrap();
        let (x, y) = (whole.easting(), whole.northing());
        reader.region = Some([x[2], x[x.len() - 2], y[1] - 1.0, y[y.len() - 1] + 1e4]);
        let part = reader.grid(&foreign(name)).unwrap();
        assert_eq!((part.easting(), part.northing()), (&x[2..x.len() - 1], &y[1..]), "{name}");
        let rows = whole.values().chunks(x.len()).skip(1).flat_map(|row| &row[2..x.len() - 1]);
        assert_eq!(
            format!("{:?}", part.values()),
            format!("{:?}", rows.collect::<Vec<_>>()),
            "{name}"
        );
    }
}

#[test]
fn a_region_may_cross_a_global_grids_seam() {
    let folder = folder();
    let row =
        |_| (-180..=180).map(|x: i32| x.rem_euclid(360).to_string()).collect::<Vec<_>>().join(" ");
    let rows: Vec<_> = (0..181).map(row).collect();
    folder.write(
        "globe",
        format!(
            "ncols 361\nnrows 181\nxllcenter -180\nyllcenter -90\ncellsize 1\n{}\n",
            rows.join("\n")
        ),
    );
    let line = "convert --data globe --station-upward 0 --coordinates degrees";
    folder.refuses(line, &["--region"]);
    for region in ["178,-178,5,5", "178,182,5,5"] {
        let run = folder.run(&format!("{line} --region {region}"));
        assert_close(&run.column("g_z"), &[178.0, 179.0, 180.0, 181.0, 182.0], 1e-15);
        assert!(run.column("easting").is_sorted());
    }
    // In degrees, for a grid on a map.
    folder.copy(&foreign("tiled.tif"), "utm");
    assert_eq!(
        folder.run("convert --grid utm --region 26,27.001,-28,-27").column("z").len(),
        4 * 18 - 1
    );
    folder.refuses("convert --grid utm --region 0,1,0,1", &["holds no node"]);
}
