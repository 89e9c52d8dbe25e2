//! No height is silently wrong: inputs that are easy to misread, and what the command says of them.

mod colours;
mod degrees;
mod doubts;
mod formats;
mod real;
mod recipes;
mod sidecars;
mod units;

use serde_json::Value;

use super::Sandbox;
use crate::terrain::tiff::builder::{self, Tiff};

impl Sandbox {
    fn of(files: &[(&str, &[u8])]) -> Self {
        let sandbox = Self::new();
        files
            .iter()
            .for_each(|(name, bytes)| sandbox.put(name, bytes));
        sandbox
    }

    /// The JSON of a run that succeeds. It must list just what standard error says.
    #[track_caller]
    fn told(&self, arguments: &str) -> Value {
        let output = self
            .command(&format!("{arguments} --json"))
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{arguments}: {said}");
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        for kind in ["warning", "note"] {
            let lines = Vec::from_iter(
                said.lines()
                    .filter_map(|line| line.strip_prefix(&format!("{kind}: "))),
            );
            assert_eq!(
                report[format!("{kind}s")],
                serde_json::json!(lines),
                "{arguments}"
            );
        }
        report
    }

    /// Checks that the run has just one warning, with all of `words`, and that it fails if it is strict.
    #[track_caller]
    fn warns(&self, arguments: &str, words: &[&str]) -> Value {
        let before = self.names();
        let strict = self
            .command(&format!("{arguments} --strict"))
            .output()
            .unwrap();
        assert_eq!(
            (strict.status.code(), &strict.stdout[..], self.names()),
            (Some(1), &b""[..], before),
            "{arguments}"
        );
        assert!(
            String::from_utf8_lossy(&strict.stderr).contains("error: stopped for the 1 warning"),
            "{strict:?}"
        );
        let report = self.told(arguments);
        let [warning] = &report["warnings"].as_array().unwrap()[..] else {
            panic!("{arguments}: {report}")
        };
        assert!(
            words
                .iter()
                .all(|word| warning.as_str().unwrap().contains(word)),
            "{warning}"
        );
        report
    }

    /// The report on `input`, which must cause no warning, and have these voids and this range of heights.
    #[track_caller]
    fn holds(&self, input: &str, voids: u64, (low, high): (f64, f64)) -> Value {
        let report = self.told(&format!("info {input} --stats --strict"));
        let is_near =
            |key: &str, height: f64| (report[key].as_f64().unwrap() - height).abs() < 1e-3;
        assert!(
            report["voids"] == voids && is_near("min", low) && is_near("max", high),
            "{input}: {report}"
        );
        report
    }
}

/// 8 x 8 samples of `int16` from 100 to 114, whose west edge is at `x`.
fn ramp(x: f64) -> Tiff {
    placed(
        Tiff::new(8, 8).with(|it| it.sample = |_, x, y| (100 + x + y).into()),
        x,
        10.0,
    )
}

fn placed(tiff: Tiff, x: f64, step: f64) -> Tiff {
    tiff.doubles(33550, &[step, step, 0.0])
        .doubles(33922, &[0.0, 0.0, 0.0, 500_000.0 + x, 4e6, 0.0])
}

/// With GDAL's properties of the band, by their roles.
fn with_band(tiff: Tiff, items: &[(&str, &str)]) -> Tiff {
    let item = |(role, value): &(&str, &str)| {
        format!(
            r#"<Item name="{}" sample="0" role="{role}">{value}</Item>"#,
            role.to_uppercase()
        )
    };
    tiff.text(
        42112,
        &format!(
            "<GDALMetadata>{}</GDALMetadata>",
            String::from_iter(items.iter().map(item))
        ),
    )
}

fn photometric(tiff: Tiff, kind: u16) -> Tiff {
    tiff.tag(262, builder::Value::Shorts(vec![kind]))
}
