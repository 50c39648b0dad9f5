//! `prismgrav view` and its files. The page's script is tested in a browser, by `check`.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

use common::folder::{Folder, column};
use netcdf_reader::NcFile;

/// 2 × 2 × 2 uneven cells. In a model file the vertical runs fastest, downward; then east.
fn small() -> Folder {
    let folder = Folder::new();
    folder.write("mesh.msh", "2 2 2\n500000 7000000 100\n10 30\n20 40\n5 15\n");
    folder.write("model.den", "-100\n0.1\n0.2\n0.3\n0.4\n0.5\n0.6\n-0.7\n");
    folder.write("units.den", "1\n1\n1\n2\n2\n2\n2\n3\n");
    folder
}

fn variable(folder: &Folder, name: &str) -> (Vec<u64>, Vec<f64>) {
    let file = NcFile::from_vec(std::fs::read(folder.path("model.nc")).unwrap()).unwrap();
    let values = file.read_variable_unpacked_masked(name).unwrap();
    (file.variable(name).unwrap().shape(), values.iter().copied().collect())
}

#[test]
fn a_tensor_model_keeps_its_places_in_netcdf_and_in_blocks() {
    let folder = small();
    folder.run(
        "view --mesh mesh.msh --model model.den --property rock_unit=units.den --out model.nc \
         --out blocks.csv --out model.vtk",
    );
    assert_eq!(
        folder.read("blocks.csv"),
        "easting,northing,upward,dx,dy,dz,density,rock_unit\n\
         500005,7000010,87.5,10,20,15,100,1\n\
         500025,7000010,87.5,30,20,15,300,2\n\
         500005,7000040,87.5,10,40,15,500,2\n\
         500025,7000040,87.5,30,40,15,-700,3\n\
         500025,7000010,97.5,30,20,5,200,1\n\
         500005,7000040,97.5,10,40,5,400,2\n\
         500025,7000040,97.5,30,40,5,600,2\n"
    );
    let (shape, density) = variable(&folder, "density");
    assert_eq!(shape, [2, 2, 2]);
    assert_eq!(format!("{density:?}"), "[100.0, 300.0, 500.0, -700.0, NaN, 200.0, 400.0, 600.0]");
    let units = variable(&folder, "rock_unit").1;
    assert_eq!(format!("{units:?}"), "[1.0, 2.0, 2.0, 3.0, NaN, 1.0, 2.0, 2.0]");
    assert_eq!(variable(&folder, "upward").1, [87.5, 97.5]);
    assert_eq!(variable(&folder, "easting_bounds").1, [500e3, 500_010.0, 500_010.0, 500_040.0]);
}

#[test]
fn an_octree_is_written_as_a_list_of_cells() {
    let folder = Folder::new();
    let small = (0..8).map(|n| format!("{} {} {} 1\n", 3 + n % 2, 1 + n / 2 % 2, 1 + n / 4));
    folder.write(
        "mesh.msh",
        format!("4 2 2\n0 0 0\n10 20 5\n9\n1 1 1 2\n{}", String::from_iter(small)),
    );
    folder.write("model.den", "0.5\n1\n2\n3\n4\n5\n6\n7\n8\n");
    folder.run("view --mesh mesh.msh --model model.den --out model.nc --out blocks.csv");
    let blocks = folder.read("blocks.csv");
    assert!(blocks.contains("\n10,20,-5,20,40,10,500\n25,10,-2.5,10,20,5,1000\n"), "{blocks}");
    assert!(blocks.ends_with("\n35,30,-7.5,10,20,5,8000\n"));
    for name in ["easting", "northing", "upward", "dx", "dy", "dz", "density"] {
        assert_eq!(variable(&folder, name), (vec![9], column(&blocks, name)));
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let folder = small();
    folder.write("short.den", "1\n2\n");
    for (rest, part) in [
        ("--model model.den --out page.pdf", "page.pdf: the name must end in .html"),
        ("--model short.den --out page.html", "short.den"),
        ("--model model.den --property rock_unit=model.den --out page.html", "count from 1"),
        ("--model model.den --property density=units.den --out page.html", "density is taken"),
    ] {
        folder.refuses(&format!("view --mesh mesh.msh {rest}"), &[part]);
    }
    assert!(!folder.path("page.html").exists());
}

#[test]
fn whole_densities_are_shown_as_contrasts_and_written_as_they_are() {
    let folder = small();
    folder.write("whole.den", "-100\n2.67\n2.67\n2.67\n2.67\n2.4\n2.67\n2.9\n");
    folder.run("view --mesh mesh.msh --model whole.den --out page.html --out blocks.csv");
    assert!(folder.read("page.html").contains("against their median, 2670 kg/m³"));
    assert_eq!(column(&folder.read("blocks.csv"), "density")[2..4], [2400.0, 2900.0]);
}

#[test]
fn models_with_nothing_to_show_still_get_a_page() {
    let folder = small();
    folder.write("cell.msh", "1 1 1\n0 0 0\n1\n1\n1\n");
    folder.write("lone.csv", "easting,northing,upward,g_z\n500010,7000010,101,0.1\n");
    for (mesh, values) in [("mesh.msh", 8), ("cell.msh", 1)] {
        for value in ["0\n", "-100\n", "0.3\n"] {
            folder.write("flat.den", value.repeat(values));
            for data in ["", "--data lone.csv --property sensitivity=flat.den"] {
                folder.run(&format!("view --mesh {mesh} --model flat.den {data} --out page.html"));
                assert!(folder.read("page.html").contains("Depth slices"));
            }
        }
    }
}

#[test]
fn the_section_crosses_the_broad_anomaly_and_a_spike_does_not_set_the_colours() {
    let folder = Folder::new();
    folder.write("mesh.msh", "60 60 10\n0 0 0\n60*1000\n60*1000\n10*1000\n");
    let density = |cell: usize| match [cell / 10 % 60, cell / 600, cell % 10] {
        [8, 8, 0] => "9\n",
        [38..=48, 40..=50, 2..=6] => "-0.2\n",
        _ => "0.001\n",
    };
    folder.write("model.den", String::from_iter((0..36_000).map(density)));
    folder.run("view --mesh mesh.msh --model model.den --out model.svg");
    let picture = folder.read("model.svg");
    // The body's middle cell, or one beside it.
    assert!((44..=46).any(|row| picture.contains(&format!("Northing {row}.50 km"))));
    for text in ["Upward −4.50 km", "Easting (km)", "\n−200\n", "\n100\n"] {
        assert!(picture.contains(text), "{text}");
    }
    assert!(!picture.contains("5000\n"));
}
