//! Seeded mutations of valid files. A reader may refuse one, but must not panic, hang or abort.
//!
//! `PRISMGRAV_FUZZ_CASES` sets the number of mutations of each file.

use std::path::Path;

use prismgrav::io::{self, Reader};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::grids::{FOREIGN, FORMATS, foreign, matrix};
use crate::{Folder, folder, formats, ubc};

const TOKENS: &str = "0|-1|1e308|1e-320|99999999999999999999|4294967296|nan|inf|*|9*|\"|\"\"|,|;|\t| |\n|\r|#|!|/|(|[|=|\
                      é|\u{feff}|\u{2212}|\u{a0}|Line 1\n|datacomp=|1,234|z|depth|lon|(km)|\0\0\0\0|\x7f\x7f\x7f\x7f";

fn mutate(seed: &[u8], random: &mut StdRng) -> Vec<u8> {
    let (mut bytes, tokens) = (seed.to_vec(), TOKENS.split('|').collect::<Vec<_>>());
    for _ in 0..random.random_range(1..=4) {
        // Headers are where the damage is done.
        let reach = if random.random() { bytes.len() } else { bytes.len().min(200) };
        let start = random.random_range(0..=reach);
        let span = start..bytes.len().min(start + random.random_range(0..12));
        let token = tokens[random.random_range(0..tokens.len())].as_bytes();
        match random.random_range(0..8) {
            0 => bytes.truncate(start),
            1 => drop(bytes.drain(span)),
            2 => drop(bytes.splice(start..start, bytes[span].to_vec())),
            3 => drop(bytes.splice(span, token.iter().copied())),
            4 => drop(bytes.splice(start..start, token.iter().copied())),
            5 => bytes[start..].iter_mut().zip(token).for_each(|(byte, new)| *byte = *new),
            _ => bytes[span].iter_mut().take(2).for_each(|byte| *byte = random.random()),
        }
    }
    bytes
}

/// `attempt` says whether the file was accepted. `cost` thins out the cases of a slow one.
fn fuzz(folder: &Folder, seeds: &[Vec<u8>], cost: u64, attempt: impl Fn(&Path) -> bool) {
    fuzz_named(folder, "case", seeds, cost, attempt);
}

fn fuzz_named(
    folder: &Folder,
    name: &str,
    seeds: &[Vec<u8>],
    cost: u64,
    attempt: impl Fn(&Path) -> bool,
) {
    let cases = std::env::var("PRISMGRAV_FUZZ_CASES").map_or(200, |text| text.parse().unwrap());
    for (index, seed) in seeds.iter().enumerate() {
        assert!(attempt(&folder.write(name, seed)), "{name}: seed {index} is not valid");
        for case in 0..cases / cost {
            let bytes = mutate(seed, &mut StdRng::seed_from_u64(case << 8 | index as u64));
            let path = folder.write(name, &bytes);
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| attempt(&path)));
            assert!(outcome.is_ok(), "seed {index}, case {case}: {}", bytes.escape_ascii());
        }
        folder.write(name, seed);
    }
}

#[test]
fn surveys() {
    let seeds = [
        "Title\nname,x (m),y,elev,g_z (µGal),sigma\n\"a,b\",1,2,3,4,0.5\nc,5,6,7,8,0.5\n",
        "lon;lat;h;g\ndeg;deg;m;mGal\n25,5;-26;1.200,5;4\n25,6;-26,1;3;4\n",
        "Lat,Lon,h,g\n46°30'03.6\"N,7:12:10.8,3,4\n46.30.09 N,7 12 11 E,3,4\n",
        formats::ICGEM,
        "datacomp=xx,uv\n2 ! rows\n1 2 3 4 5 1 1\n6 7 8 9 1 1 1\n",
        "/ x y alt grav\nLine 1\n0 0 3 4\n0 9 3 5\n9 0 * 5\n9 9 3 5\n",
    ];
    let seeds = seeds.map(Vec::from);
    fuzz(&folder(), &seeds, 1, |path| {
        let ground =
            Reader::default().topography(path).and_then(|ground| ground.heights(&[[1.0, 2.0]]));
        drop((ground, Reader::default().grid(path)));
        Reader::default().survey(path).is_ok()
    });
}

#[test]
fn meshes_and_models() {
    let folder = folder();
    let tomofast = "2\n0 1 0 1 0 1 5 1 1 1\n0 1 0 1 1 2 6 1 1 2\n";
    fuzz(&folder, &[ubc::TENSOR, ubc::OCTREE, tomofast].map(Vec::from), 1, |path| {
        io::read_mesh(path).is_ok()
    });
    let mesh = io::read_mesh(&folder.write("mesh", ubc::TENSOR)).unwrap();
    let model = "1\n2.5e-3 ! note\nnan\n-100\n1D+0\n0,5\n7\n8\n";
    fuzz(&folder, &[model.into()], 1, |path| io::read_model(path, &mesh).is_ok());
}

#[test]
fn grids() {
    let folder = folder();
    folder.write(
        "source",
        "ncols 3\nnrows 2\nxllcorner 1000\nyllcorner 0\ncellsize 10\n1 2 3\n4 -9999 6\n",
    );
    let written = FORMATS.iter().map(|format| {
        folder.run(&format!("convert --grid source --out out --out-format {format}"));
        std::fs::read(folder.path("out")).unwrap()
    });
    let seeds: Vec<_> =
        written.chain(FOREIGN.map(|name| std::fs::read(foreign(name)).unwrap())).collect();
    fuzz(&folder, &seeds, 1, |path| Reader::default().grid(path).is_ok());
}

#[test]
fn bodies() {
    let folder = folder();
    for (option, seed) in [
        ("--prisms", "west,east,south,north,bottom,top,density\n0,1,0,1,-2,-1,100\n"),
        ("--format gmt --prisms", "# km\n0 0 -2 -1 1 1 100\n"),
        ("--prisms", "x,y,z,density\n0,0,-5,100\n9,0,-5,200\n0,9,-5,50\n0,0,-9,70\n9,0,-9,1\n"),
        ("--cylinders", "0 0 -50 5 100 30 200\n"),
        ("--density 2670 --topography", "4\n0 0 1\n90 0 2\n0 80 3\n50 50 4\n"),
    ] {
        fuzz(&folder, &[seed.into()], 10, |_| {
            let run = folder.attempt(&format!("forward --stations stations.csv {option} case"));
            assert!(matches!(run.status, Some(0 | 1)), "{}", run.log);
            run.status == Some(0)
        });
    }
}

/// Each of GDAL's files in turn, and each file beside it, with the others left whole.
#[test]
fn gdal_grids_and_their_companions() {
    let reader = || {
        let mut reader = Reader::default();
        (reader.variable, reader.station_upward) = (Some("1".into()), Some(0.0));
        reader
    };
    for grid in matrix() {
        let folder = Folder::new();
        let files = std::fs::read_dir(grid.parent().unwrap()).unwrap().map(|at| at.unwrap().path());
        let files: Vec<_> =
            files.filter(|path| path.extension().is_none_or(|e| e != "expected")).collect();
        let name = |path: &Path| path.file_name().unwrap().to_str().unwrap().to_owned();
        files.iter().for_each(|file| folder.copy(file, &name(file)));
        for file in &files {
            let attempt = |_: &Path| reader().survey(&folder.path(&name(&grid))).is_ok();
            fuzz_named(&folder, &name(file), &[std::fs::read(file).unwrap()], 5, attempt);
        }
    }
}

#[test]
fn exchange_formats_and_archives() {
    let folder = folder();
    let esri = std::fs::read(foreign("esri.asc")).unwrap();
    let grids = [
        formats::geosoft(1, false),
        formats::geosoft(-1, true),
        formats::gxf(1, "1 2 3 4 5 -1").into(),
        formats::COMPRESSED_GXF.into(),
        formats::gzip(&esri),
        formats::zip(&[
            ("a/dem.asc", &esri),
            ("a/dem.prj", b"Projection UTM\nZone 35\nDatum WGS84\n"),
        ]),
        std::fs::read(foreign("esri.asc.xz")).unwrap(),
    ];
    fuzz(&folder, &grids, 1, |path| Reader::default().grid(path).is_ok());
    fuzz_named(&folder, "N01E002.hgt", &[formats::srtm()], 50, |path| {
        let mut reader = Reader::default();
        reader.region = Some([2.0, 2.01, 1.0, 1.01]);
        reader.grid(path).is_ok()
    });

    let mut reader = Reader::default();
    reader.sheets = vec!["Survey".into()];
    fuzz(&folder, &[std::fs::read(foreign("book.xlsx")).unwrap()], 2, |path| {
        reader.survey(path).is_ok()
    });
    let pair = [("a.dfn", formats::DFN), ("a.dat", formats::DAT)];
    pair.iter().for_each(|(name, content)| drop(folder.write(name, content)));
    for (name, content) in pair {
        fuzz_named(&folder, name, &[content.into()], 1, |_| {
            Reader::default().survey(&folder.path("a.dat")).is_ok()
        });
    }
}
