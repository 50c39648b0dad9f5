//! A real survey, and GRAV3D's test block, with the default settings.

use prismgrav::io::{read_mesh, read_model};

use crate::common::folder::Folder;
use crate::common::{laguna, shared_data};
use crate::{body_centre, correlation};

#[test]
fn laguna_del_maule_has_its_light_body() {
    let folder = Folder::new();
    let Some(line) = laguna(&folder) else { return };
    let log = folder.run(&format!("{line} --out out")).log;
    assert!(!log.contains("warning"), "{log}");
    assert!((0.9..=1.1).contains(&folder.summary("out")["chi2_per_datum"].as_f64().unwrap()));
    let lightness: Vec<f64> = folder.model("out").iter().map(|density| -density).collect();
    let [east, north, _] =
        body_centre(&read_mesh(&folder.path("out/mesh.msh")).unwrap(), &lightness);
    assert!((east - 363_380.0).hypot(north - 6_006_900.0) < 500.0);
}

#[test]
fn grav3ds_block_is_recovered() {
    let (folder, Some(data)) = (Folder::new(), shared_data("ubc_validations")) else { return };
    ["dobs.grv", "mesh.txt"].iter().for_each(|name| folder.copy(&data.join(name), name));
    let truth =
        read_model(&data.join("model.den"), &read_mesh(&data.join("mesh.txt")).unwrap()).unwrap();
    let cases = [
        ("2,2,2,2 --weighting distance", 0.35),
        ("0,1,1,1 --weighting distance", 0.65),
        ("2,2,2,2", 0.3),
        ("0,1,1,1", 0.59),
    ];
    for (norms, least) in cases {
        folder.run(&format!(
            "invert --data dobs.grv --mesh mesh.txt --bounds 0,100 --norms {norms} --out out"
        ));
        let found = correlation(&folder.model("out"), &truth);
        assert!(found >= least, "{norms}: {found}");
    }
}
