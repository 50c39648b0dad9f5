//! What looks wrong is said, with the option that settles it. Good files pass in silence.

use crate::common::shared_data;
use crate::faults::{assert_quiet, assert_says};
use crate::folder;

#[test]
fn what_looks_wrong_names_its_cure() {
    let folder = folder();
    for (table, line, cure) in [
        (
            "x,y,h,g\n27.1,-26.2,900,1\n27.3,-26.1,950,2\n27.2,-26.4,990,3\n",
            "--data",
            "--coordinates degrees",
        ),
        ("x,y,h,g\n1000,2000,5,15000\n", "--data", "--units uGal"),
        ("x (ft),y (ft),h,g\n1000,2000,5,1\n", "--data", "--units stations.upward=ft"),
        ("x,y,h,g\n6e6,2e6,5,1\n", "--projection EPSG:2227 --data", "--units easting="),
        ("x,y,h,g\n1e6,8e6,5,1\n", "--projection EPSG:3857 --data", "stretches"),
        (
            "x,y,h\n0,0,14000\n900,0,12000\n0,800,9000\n70,50,9000\n",
            "--topography",
            "topography.upward=ft",
        ),
        ("x,y,h\n100,0,5\n900,0,-9999\n", "--stations", "line 3 may mean no value"),
        (
            "lon,lat,easting,northing,h,g\n27,-26,1640,9000,5,1\n27.2,-26,1660,9000,5,1\n",
            "--data",
            "--units easting=",
        ),
    ] {
        folder.write("table", table);
        assert_says(&folder.run(&format!("convert {line} table")), &["warning", cure]);
    }
    folder.write("dense", "west,east,south,north,bottom,top,density\n0,1,0,1,-2,-1,2670000\n");
    assert_says(
        &folder.run("forward --prisms dense --stations stations.csv"),
        &["no rock is so dense"],
    );
}

#[test]
fn a_sentinel_is_a_mark_far_from_the_other_values() {
    let folder = folder();
    folder.write("table", "x,y,h (ft),g\n100,0,5,1\n900,0,-9999,2\n0,800,7,-99999.9\n50,70,9,4\n");
    let run = folder.run("convert --data table");
    assert_eq!(run.column("g_z"), [1.0, 4.0]);
    assert_says(&run, &["line 3", "-9999 ", "line 4"]);
    folder.write("trench", "x,y,h\n0,0,-9999\n900,0,-9700\n0,800,-8000\n900,800,-6000\n");
    let run = folder.run("convert --topography trench");
    assert_eq!(run.column("elevation")[0], -9999.0);
    assert_quiet(&run);
}

#[test]
fn an_option_without_effect_is_an_error() {
    let folder = folder();
    folder.write("data", "easting,northing,elevation,g_z (mGal)\n1000,200,3,4\n");
    for option in [
        "--units uGal",
        "--units g/cm3",
        "--columns density=Rho",
        "--columns topography.upward=3",
        "--vertical depth",
        "--format tomofast",
        "--coordinates degrees",
        "--variable z",
        "--sheet 1",
    ] {
        folder.refuses(&format!("convert --data data {option}"), &[option, "no effect"]);
    }
    for option in
        ["--station-upward 5", "--region 0,1,0,1", "--subtract-normal-gravity", "--prism-sides 1,1"]
    {
        folder.refuses(
            &format!("forward --prisms prism.csv --grid 0,9,0,9,9,0 {option}"),
            &["no effect"],
        );
    }
    // To say what the file says is no mistake.
    assert_quiet(
        &folder.run("convert --data data --units mGal,m --vertical height --coordinates metres"),
    );
}

#[test]
fn the_public_data_sets_pass_in_silence() {
    let Some(data) = shared_data("") else { return };
    let folder = folder();
    let forward = "forward --grid 0,0,0,0,1,9000";
    for line in [
        "convert --data laguna_del_maule/LdM_grav_obs.grv",
        "convert --data ubc_validations/dobs.grv",
        "convert --data ubc_validations/gzfor3d.grv",
        "convert --data ubc_validations/ggfor3d.gg",
        "convert --stations ubc_validations/survey.loc",
        "convert --stations ubc_validations/survey_gg.loc",
        "convert --data ubc_fournier_2016/gzfor3d.dat",
        "convert --topography ubc_fournier_2016/Gaussian.topo",
        "convert --data bushveld/bushveld-gravity.csv --subtract-normal-gravity",
        "convert --topography bushveld/bushveld_topography.nc",
        "convert --data cape_granite/cape-granite-survey-absolute.csv --subtract-normal-gravity",
        "convert --data equivalent_sources/ground_survey.csv",
        "convert --data equivalent_sources/target.nc",
        "convert --data geosoft_xyz/L1033700_94.xyz --columns g_z=3",
        "convert --stations geosoft_xyz/CanobiePlan.xyz --station-upward 80",
        "convert --topography gmt_gravprisms/earth_relief_20m_holes.grd",
        "convert --data moho_synthetic/synthetic-data-simple.txt --columns g_z=5 --region -20,20,30,60",
        "convert --stations tomofast_synthetic/data_grid.txt --format tomofast",
        "convert --topography grids_pvgeo/surfer-grid.grd",
        "convert --topography grids_pvgeo/vd2.asc",
        "convert --topography grids_apdevelop/sample1.surfer7.grd",
        "convert --grid grids_harmonica/om_float.grd",
        "convert --grid grids_harmonica/om_compress.grd",
        "convert --grid grids_harmonica/mag5001_gxf",
        "convert --data grids_harmonica/icgem-sample.gdf",
        &format!("{forward} --prisms gmt_gravprisms/prisms.txt --format gmt-km"),
        &format!("{forward} --prisms tomofast_synthetic/true_model_grav.txt"),
    ] {
        let run = crate::common::folder::Run::of(folder.command(line).current_dir(&data));
        // The Earth's curvature is a true warning for the regional sets.
        let mut warnings = run.log.lines().filter(|line| line.contains("warning"));
        assert!(
            run.status == Some(0) && warnings.all(|line| line.contains("curvature")),
            "{line}: {}",
            run.log
        );
    }
}
