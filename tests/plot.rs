//! Pictures and pages, from awkward input too.
#![cfg(feature = "plot")]

use prismgrav::plot::{self, Chart, Figure, Map, Page, Table, View};
use prismgrav::{Field, Prism, Station};

/// The picture's pixels as red, green and blue.
fn pixels(figure: &Figure) -> Vec<[u8; 3]> {
    let bytes = std::io::Cursor::new(figure.png().unwrap());
    let mut reader = png::Decoder::new(bytes).read_info().unwrap();
    let mut image = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut image).unwrap();
    image.as_chunks().0.to_vec()
}

fn utm_stations(columns: usize, rows: usize) -> Vec<Station> {
    let station =
        |n: usize| [363e3 + 50.0 * (n % columns) as f64, 6006e3 + 50.0 * (n / columns) as f64, 0.0];
    (0..columns * rows).map(|n| station(n).into()).collect()
}

#[test]
fn a_map_has_north_up_and_names_its_axes_and_unit() {
    let stations = utm_stations(20, 20);
    let rising_north: Vec<f64> = stations.iter().map(|s| (s.northing - 6006e3) * 1e-8).collect();
    let figure = plot::fields(&stations, &[Field::Gz], &rising_north);
    let svg = figure.svg().unwrap();
    for text in ["Easting (m)", "Northing (m)", "g_z (mGal)", "6006400", "0.8"] {
        assert!(svg.contains(text), "{text}");
    }
    // Viridis runs from purple to yellow.
    let image = pixels(&figure);
    let yellow = image.iter().position(|&[r, g, b]| r > 240 && g > 220 && b < 60).unwrap();
    let purple = image.iter().position(|&[r, g, b]| r < 75 && g < 10 && b > 70).unwrap();
    assert!(yellow < image.len() / 4 && purple > image.len() / 2);
}

#[test]
fn degenerate_surveys_are_still_drawn() {
    let borehole = (0..9).map(|n| Station::new(5.0, 5.0, -f64::from(n))).collect();
    let scattered =
        (0..100_000).map(f64::from).map(|n| Station::new(n.sin(), (0.37 * n).cos(), 0.0));
    for stations in
        [utm_stations(1, 1), utm_stations(30, 1), utm_stations(4, 4), borehole, scattered.collect()]
    {
        for value in [0.0, 3e-5, f64::NAN, 1e300] {
            let svg =
                plot::fields(&stations, &[Field::Gz], &vec![value; stations.len()]).svg().unwrap();
            assert!(svg.contains("g_z (mGal)") && !svg.contains(">\nNaN") && svg.len() < 1 << 20);
        }
    }
}

#[test]
fn a_blunder_does_not_set_the_colours_of_a_wide_survey() {
    let station = |n: usize| Station::new(2e3 * (n % 20) as f64, 2e3 * (n / 20) as f64, 0.0);
    let stations: Vec<_> = (0..400).map(station).collect();
    let mut values: Vec<f64> = stations.iter().map(|s| s.northing * 2e-10).collect();
    values[7] = 9e-3;
    let svg = plot::fields(&stations, &[Field::Gz], &values).svg().unwrap();
    assert!(svg.contains("Easting (km)") && svg.contains("\n0.6\n") && !svg.contains("\n800\n"));
}

#[test]
fn a_dot_is_not_hidden_by_those_drawn_after_it() {
    let ring = (0..12).map(|n| 0.52 * f64::from(n)).map(|angle| [angle.cos(), angle.sin()]);
    let points: Vec<_> = [[0.0; 2], [-45.0; 2], [45.0; 2]].into_iter().chain(ring).collect();
    let yellow = |first: f64| {
        let values = [first].into_iter().chain([0.0; 14]).collect();
        let figure = Figure::new("").with(Map::points(points.clone(), values).range(0.0, 1.0));
        pixels(&figure).iter().filter(|&&[r, g, b]| r > 240 && g > 220 && b < 60).count()
    };
    assert!(yellow(1.0) > yellow(0.0) + 8);
}

#[test]
fn text_stays_text() {
    let hostile = "<script>alert('&')</script>\u{1}";
    let figure = Figure::new(hostile)
        .with(Chart::new(hostile, hostile, hostile).line(hostile, [[0.0, 1.0]]));
    let svg = figure.svg().unwrap();
    assert!(svg.contains("&lt;script&gt;") && !svg.contains("<script") && !svg.contains('\u{1}'));

    let mut table = Table::new([hostile, "value"]);
    table.row(["=1+1", "-2"]);
    let mut page = Page::new(hostile);
    page.heading(hostile)
        .text(hostile)
        .warning(hostile)
        .table(&table)
        .figure(&figure, hostile)
        .unwrap();
    assert!(!page.html().contains("<script"));
    assert!(table.csv().ends_with("\n'=1+1,-2\n"));
}

#[test]
fn the_extension_chooses_the_format() {
    let cube = |half: f64| Prism::new([-half, half, -half, half, -half, half]).unwrap();
    let wave: Vec<f64> = (0..400).map(|n| (0.05 * f64::from(n)).sin()).collect();
    let curve = |power: i32| (1..50).map(f64::from).map(move |x| [x * x, x.powi(power)]);
    let figure = Figure::new("Every kind of panel")
        .with(Map::stations(&utm_stations(20, 20), wave.clone()).title("Grid").label("g_z (µGal)"))
        .with(
            Map::cells(&[0.0, 5.0, 6.0], &[-3.0, -1.0, 0.0], vec![1.0, -2.0, f64::NAN, 0.5])
                .diverging(),
        )
        .with(Map::points(
            wave.chunks(2).enumerate().map(|(n, w)| [n as f64, 90.0 * w[0]]).collect(),
            wave.clone(),
        ))
        .with(
            Chart::new("Powers", "x", "y")
                .line("a", curve(-3))
                .dots("b", curve(1))
                .level("c", 0.1)
                .log_x()
                .log_y(),
        )
        .with(
            Chart::new("Histogram", "value", "count")
                .histogram("", &wave, 20, None)
                .upright("mean", 0.0),
        )
        .with(
            View::new("View", cube(20.0))
                .outline(cube(10.0))
                .points("a", vec![[10.0; 3], [20.0, 0.0, 0.0]]),
        );
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    for (name, start) in [("panels.PNG", &b"\x89PNG"[..]), ("panels.svg", b"<svg")] {
        figure.save(&folder.join(name)).unwrap();
        assert!(std::fs::read(folder.join(name)).unwrap().starts_with(start));
    }
    assert!(
        figure.save(&folder.join("panels.jpg")).unwrap_err().to_string().contains(".png or .svg")
    );
}
