//! Tables as people save them.

use prismgrav::io::{Decimal, Reader, Vertical};
use prismgrav::{Field, Survey};

use crate::common::shared_data;
use crate::{assert_close, folder};

const CLEAN: &str =
    "easting,northing,upward,g_z\n1000.5,2000.25,304.8,0.125\n-1500,250000.75,0,-2.5\n";

fn read(content: impl AsRef<[u8]>, reader: &Reader) -> prismgrav::Result<Survey> {
    reader.survey(&folder().write("table", content))
}

#[track_caller]
fn assert_clean(content: impl AsRef<[u8]>, reader: &Reader) {
    let shown = String::from_utf8_lossy(content.as_ref()).into_owned();
    let survey = read(content, reader).unwrap_or_else(|error| panic!("{shown}\n{error}"));
    let positions: Vec<f64> = survey.stations().iter().flat_map(|at| at.position()).collect();
    let expected = [1000.5, 2000.25, 304.8, -1500.0, 250000.75, 0.0, 0.125e-5, -2.5e-5];
    let found = [&positions, survey.values()].concat();
    let is_close = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-15 * b.abs();
    assert!(found.len() == 8 && found.iter().zip(expected).all(is_close), "{shown}\n{found:?}");
}

fn with_header(header: &str) -> String {
    CLEAN.replace("easting,northing,upward,g_z", header)
}

fn with_columns(columns: &[(&str, &str)]) -> Reader {
    let mut reader = Reader::default();
    reader.columns = columns.iter().map(|&(name, column)| (name.into(), column.into())).collect();
    reader
}

#[test]
fn every_encoding_line_end_and_separator_gives_the_clean_result() {
    for header in ["easting,northing,upward,g_z", "X (m),Y (m),Elev [m],Gravity (mGal)", ""] {
        for (separator, mark) in [
            (",", "."),
            (", ", "."),
            (";", ","),
            (";", "."),
            ("\t", ","),
            ("\t", "."),
            ("   ", "."),
            (" ", ","),
            ("|", "."),
        ] {
            for end in ["\n", "\r\n", "\r", "\n\n"] {
                let text = with_header(header)
                    .replace(',', separator)
                    .replace('.', mark)
                    .replace('\n', end);
                let wide = |bytes: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
                    format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
                };
                let reader = Reader::default();
                assert_clean(text.trim_end(), &reader);
                assert_clean(format!("\u{feff}{text}"), &reader);
                assert_clean(wide(u16::to_le_bytes, "\u{feff}"), &reader);
                assert_clean(wide(u16::to_be_bytes, ""), &reader);
            }
        }
    }
}

#[test]
fn untidy_tables_give_the_clean_result() {
    let body = with_header("");
    for text in [
        format!("Survey of 12 May 2024\n\nOperator,A. N. Other\nDatum,1984\n{CLEAN},,,\n"),
        format!("sep=,\n```csv\n{CLEAN}```\n"),
        format!("# comment\n# easting northing upward g_z{}", body.replace(',', " ")),
        format!("Position,,,Reading\n{}", with_header("EAST,North,Height,Bouguer\nm,m,m,mGal")),
        format!("2 ! stations{}", body.replace(',', " ").replace("125", "125 ! the first")),
        format!("/ Flown in 2020\n/ X Y Alt Grav\n/==== ====\n  LINE 10.1{}Tie 5\n1 2 * 4\n", body.replace(',', " ")),
        with_header("x,y,h,g\n-,-,-,-"),
        with_header("easting_m,northing_m,elevation_m,gz_mgal"),
        with_header("\"Easting\n(m)\",\"Northing (UTM 35S)\",Height (m asl),G Z"),
        CLEAN.replace("-1500", "easting,northing,upward,g_z\n\u{2212}1.5D+03"),
        CLEAN.replace("250000.75", "\"250,000.75\"").replace("1000.5", "\"1,000.5\""),
        "g_z;up;note;n;e\n0,125;304,8;\"a;b\";2.000,25;1.000,5\n-2,5;0;;250.000,75;-1.500\n".into(),
        "name\tx\ty\th\tg\tnote\nStn 1\t1 000.5\t2000.25\t304.8\t0.125\tok\nStn 2\t-1500\t250000.75\t0\t-2.5\n".into(),
        "x\t\ty\t\th\tg\n1000.5\t\t2000.25\t\t304.8\t0.125\n-1500\t\t250000.75\t0\t-2.5\n".into(),
        "A1 1000.5 2000.25 304.8 0.125\nB2 -1500 250000.75 0 -2.5\n".into(),
        "x (km),y (km),depth (ft),g_z (µGal)\n1.0005,2.00025,-1000,125\n-1.5,250.00075,0,-2500\n".into(),
    ] {
        assert_clean(text, &Reader::default());
    }
    let legacy = b"x,y,elev,g_z (\xb5Gal)\n1000.5,2000.25,304.8,125\n-1500,250000.75,0,-2500\n";
    assert_clean(legacy, &Reader::default());
}

#[test]
fn what_is_ambiguous_names_the_option_that_settles_it() {
    let mut depth = Reader::default();
    depth.vertical = Some(Vertical::Depth);
    let mut feet = Reader::default();
    feet.units = vec!["upward=ft".into()];
    let utm = [("easting", "X_UTM"), ("northing", "y_utm"), ("upward", "3")];
    let numbered = [("easting", "2"), ("northing", "3"), ("upward", "4"), ("g_z", "5")];
    for (text, option, reader) in [
        (with_header("x,y,z,g_z").replace("304", "-304"), "--vertical", depth),
        (with_header("x,y,z,g_z"), "--vertical", with_columns(&[("upward", "z")])),
        (with_header("X_UTM,Y_UTM,Level,g_z"), "--columns", with_columns(&utm)),
        (with_header("x,y,elev (pieds),g_z").replace("304.8", "1000"), "--units", feet),
        (
            "x,y,height,elevation,g_z\n1000.5,2000.25,1,304.8,0.125\n-1500,250000.75,1,0,-2.5\n"
                .into(),
            "--columns upward=",
            with_columns(&[("upward", "elevation")]),
        ),
        (
            "1 1000.5 2000.25 304.8 0.125\n2 -1500 250000.75 0 -2.5\n".into(),
            "--columns",
            with_columns(&numbered),
        ),
    ] {
        let message = read(&text, &Reader::default()).unwrap_err().to_string();
        assert!(message.contains(option), "{message}");
        assert_clean(text, &reader);
    }
    let doubtful = "x\ty\tup\tg_z\n1,250\t2\t3\t4\n";
    assert!(read(doubtful, &Reader::default()).unwrap_err().to_string().contains("--decimal"));
    for (decimal, easting) in [(Decimal::Point, 1250.0), (Decimal::Comma, 1.25)] {
        let mut reader = Reader::default();
        reader.decimal = Some(decimal);
        assert_eq!(read(doubtful, &reader).unwrap().stations()[0].easting, easting);
    }
}

#[test]
fn faults_are_never_read_as_something_else() {
    for (text, cause) in [
        ("1 abc 3 4\n5 6 7 8\n9 1 2 3\n", "line 1: northing is 'abc'"),
        ("1 2 3\n5 6 7 8\n9 1 2 3\n", "line 1: the row has 3"),
        ("x,y,h,g\nfoo,bar,baz,qux\n1,2,3,4\n", "line 2: easting is 'foo'"),
        ("3\n1 2 3 4\n5 6 7 8\n", "line 1: this line announces 3 rows, but 2"),
        ("1e15\n1 2 3 4\n", "announces 1000000000000000 rows"),
        ("x;y;h;g\n1,5;2;3;4\n1.234;2;3;4\n", "line 3: easting is '1.234'"),
        ("name,x,y,h,g\nA,1,2,3,4\nTotal,1,2,3,4\n", "line 3: the last row"),
        ("x,y,h,g,uncertainty\n1,2,3,4,-1\n", "line 2: the uncertainty is negative"),
        ("x,y,h,g (nT)\n1,2,3,4\n", "not a known unit"),
        ("x,y,h,g_e (m)\n1,2,3,4\n", "not a known unit"),
        ("lon,lat,h,g\n25,126,3,4\n", "line 2: longitude 25 and latitude 126"),
        ("x,y,h,g\n", "no rows"),
        (" \n", "empty"),
        ("PK\x03\x04", "save the table as CSV"),
    ] {
        let message =
            read(text, &Reader::default()).map_or_else(|e| e.to_string(), |s| format!("{s:?}"));
        assert!(message.contains(cause), "{text}: {message}");
    }
    assert!(read(CLEAN, &with_columns(&[("upward", "typo")])).is_err());
    assert!(read(CLEAN, &with_columns(&[("typo", "upward")])).is_err());
}

#[test]
fn uncertainties_take_their_fields_units_and_names_their_code_page() {
    let mut reader = Reader::default();
    reader.encoding = Some("windows-1251".into());
    let text =
        b"site,x,y,h,g_e,g_z (uGal),g_zz,g_z_std,g_zz_uncertainty\n\xdf\xf0,1,2,3,7,40,5,2,0.5\n";
    let survey = read(text, &reader).unwrap();
    assert_eq!(survey.fields(), [Field::Ge, Field::Gz, Field::Gzz]);
    assert_close(survey.values(), &[7e-5, 40e-8, 5e-9], 1e-16);
    assert_close(survey.uncertainties().unwrap(), &[0.0, 2e-8, 0.5e-9], 1e-16);
    assert_eq!(survey.names().unwrap(), ["Яр"]);
}

#[test]
fn tables_of_bodies_are_as_tolerant() {
    let folder = folder();
    let run = |options: &str| folder.run(&format!("forward --stations stations.csv {options}")).out;
    let expected = run("--prisms prism.csv");
    for (text, options) in [
        ("-50 50 -40 60 -200 -100 500", ""),
        ("Model A\nRho (g/cm³);XMIN;XMAX;YMIN;YMAX;Base;Top\n0,5;-50;50;-40;60;-200;-100", ""),
        ("x1,x2,y1,y2,z1,z2,rho\n-50,50,-40,60,100,200,0.5", "--vertical depth --units g/cm3"),
        (
            "w,e,s,n,top,bottom,D\n-50,50,-40,60,100,200,500",
            "--columns top_depth=top,bottom_depth=bottom,density=D",
        ),
        ("x,y,bottom,top,dx,dy,density\n0,10,-200,-100,100,100,500", ""),
        (
            "easting,northing,west,east,south,north,bottom,top,density\n0,10,-50,50,-40,60,-200,-100,500",
            "",
        ),
    ] {
        folder.write("body", text);
        assert_eq!(run(&format!("--prisms body {options}")), expected, "{text}");
    }
    folder.write(
        "clean",
        "easting,northing,upward,radius,length,azimuth,density\n1,2,-300,40,500,30,600",
    );
    folder.write("body", "X;Y;Depth;R;Length (km);Strike (°);Rho\n1;2;300;40;0,5;30;600");
    assert_eq!(run("--cylinders body --spheres body"), run("--cylinders clean --spheres clean"));
}

#[test]
fn real_geosoft_files_are_read() {
    let Some(data) = shared_data("geosoft_xyz") else { return };
    let reader = with_columns(&[("g_z", "Falc_gD_2p67_SD_Conformed_sGrav_ANGDB09")]);
    let line = reader.survey(&data.join("L1033700_94.xyz")).unwrap();
    assert_eq!(line.stations().len(), 16077);
    assert_eq!(line.stations()[0].position(), [700043.21, 5719156.12, 290.462]);
    assert_close(&line.values()[..1], &[172.3465e-5], 1e-15);

    let (mut reader, plan) = (Reader::default(), data.join("CanobiePlan.xyz"));
    assert!(reader.stations(&plan).unwrap_err().to_string().contains("--station-upward"));
    reader.station_upward = Some(80.0);
    assert_eq!(
        reader.stations(&plan).unwrap().stations()[0].position(),
        [442442.0, 7879857.0, 80.0]
    );
}

#[test]
fn what_is_written_reads_back() {
    let folder = folder();
    folder
        .write("gz.csv", "x,y,h,g_z,sigma\n0.1,2,3,4.25,0.5\n1e-7,6000000.123456789,-7,-8,0.25\n");
    folder.write("gg.csv", "x,y,h,g_en,g_uv,sigma\n0.1,2,3,4,5,0.5\n1,6,-7,-8,9,0.25\n");
    for (source, outputs) in
        [("gz.csv", ["a.grv", "a.xyz", "a.tsv"]), ("gg.csv", ["a.gg", "a.xyz", "a.csv"])]
    {
        for out in outputs {
            folder.run(&format!("convert --data {source} --out {out}"));
            let [written, original] =
                [out, source].map(|file| Reader::default().survey(&folder.path(file)).unwrap());
            assert_eq!(
                (written.stations(), written.fields()),
                (original.stations(), original.fields())
            );
            assert_close(written.values(), original.values(), 1e-15);
            assert_close(
                written.uncertainties().unwrap(),
                original.uncertainties().unwrap(),
                1e-15,
            );
        }
    }
    assert!(folder.read("a.gg").starts_with("datacomp=xy,uv\n2\n"));
}

#[test]
fn vertical_depth_does_not_flip_what_says_it_is_a_height() {
    let folder = folder();
    let upward = |rest: &str| {
        folder.run(&format!("convert --stations file --vertical depth {rest}")).column("upward")
    };
    folder.write("file", "x,y,GPS_Elev,Z\n1,2,30,4\n");
    assert_eq!(upward("--columns upward=GPS_Elev"), [30.0]);
    assert_eq!(upward("--columns upward=Z"), [-4.0]);
    folder.write("file", "2\n1 2 30\n5 6 70\n");
    folder.refuses("convert --stations file --vertical depth", &["--format ubc"]);
    assert_eq!(upward("--format ubc"), [30.0, 70.0]);
    assert_eq!(upward("--format table"), [-30.0, -70.0]);
}

#[test]
fn a_rival_column_and_geosoft_dummies_are_reported() {
    let folder = folder();
    folder.write("file", "/ x y topo GPS_Elev gz\nLI 10\n1 2 3 90 5\n6 7 8 95 -1.0E+32\n");
    let run = folder.run("convert --data file");
    assert_eq!(run.column("g_z"), [5.0]);
    assert!(run.log.contains("GPS_Elev") && run.log.contains("left out 1"), "{}", run.log);
}
