//! Users' files, through the command and the public readers.

#[path = "../common/mod.rs"]
mod common;
mod forward;
mod fuzz;
mod grids;
mod tables;
mod terrain;
mod ubc;

use std::path::{Path, PathBuf};
use std::process::Command;

/// A folder to run the command in.
struct Folder(tempfile::TempDir);

struct Run {
    status: Option<i32>,
    out: String,
    log: String,
}

impl Folder {
    /// With a buried prism in `prism.csv` and three stations in `stations.csv`.
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write(
            "prism.csv",
            "west,east,south,north,bottom,top,density\n-50,50,-40,60,-200,-100,500\n",
        );
        folder.write(
            "stations.csv",
            "easting,northing,upward\n0,0,1\n120.5,-30,10\n-1500,2000.25,5\n",
        );
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn copy(&self, source: &Path, name: &str) {
        self.write(name, std::fs::read(source).unwrap());
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_prismgrav"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn attempt(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run { status: output.status.code(), out: text(&output.stdout), log: text(&output.stderr) }
    }

    #[track_caller]
    fn run(&self, line: &str) -> Run {
        let run = self.attempt(line);
        assert_eq!(run.status, Some(0), "{line}: {}", run.log);
        run
    }

    /// Expects exit status 1, no result, and a message that holds each of `parts`.
    #[track_caller]
    fn refuses(&self, line: &str, parts: &[&str]) {
        let run = self.attempt(line);
        assert_eq!((run.status, &*run.out), (Some(1), ""), "{line}: {}", run.log);
        assert!(parts.iter().all(|part| run.log.contains(part)), "{parts:?} not in: {}", run.log);
    }
}

impl Run {
    #[track_caller]
    fn column(&self, name: &str) -> Vec<f64> {
        let mut rows = self.out.lines().map(|line| line.split(','));
        let column = rows.next().unwrap().position(|header| header == name).unwrap();
        rows.map(|mut row| row.nth(column).unwrap().parse().unwrap()).collect()
    }
}

fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// Within `tolerance` of the peak.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let error =
        peak(found.iter().zip(expected).map(|(a, b)| a - b)) / peak(expected.iter().copied());
    assert!(error <= tolerance, "off by {error:e} of the peak: {:?}", &found[..found.len().min(5)]);
}
