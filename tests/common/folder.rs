//! Running the command in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Folder(pub tempfile::TempDir);

pub struct Run {
    pub status: Option<i32>,
    pub out: String,
    pub log: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn copy(&self, source: &Path, name: &str) {
        self.write(name, std::fs::read(source).unwrap());
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_prismgrav"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    pub fn attempt(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    #[track_caller]
    pub fn ends_with(&self, status: i32, line: &str) -> Run {
        let run = self.attempt(line);
        assert_eq!(run.status, Some(status), "{line}: {}", run.log);
        run
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Run {
        self.ends_with(0, line)
    }

    /// Expects exit status 1, no result, and a message that holds each of `parts`.
    #[track_caller]
    pub fn refuses(&self, line: &str, parts: &[&str]) {
        let run = self.ends_with(1, line);
        assert_eq!(run.out, "", "{line}");
        assert!(parts.iter().all(|part| run.log.contains(part)), "{parts:?} not in: {}", run.log);
    }

    /// The summary of the inversion that wrote to `out`.
    pub fn summary(&self, out: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{out}/summary.json"))).unwrap()
    }

    /// Its model in kg/m³, in the mesh's order.
    pub fn model(&self, out: &str) -> Vec<f64> {
        let mesh = prismgrav::io::read_mesh(&self.path(out).join("mesh.msh")).unwrap();
        prismgrav::io::read_model(&self.path(out).join("model.den"), &mesh).unwrap()
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), out: text(&output.stdout), log: text(&output.stderr) }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        column(&self.out, name)
    }
}

#[track_caller]
pub fn column(table: &str, name: &str) -> Vec<f64> {
    let mut rows = table.lines().map(|line| line.split(','));
    let column = rows.next().unwrap().position(|header| header == name).unwrap();
    rows.map(|mut row| row.nth(column).unwrap().parse().unwrap()).collect()
}
