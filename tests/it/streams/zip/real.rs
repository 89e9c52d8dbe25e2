//! Archives that other programs wrote.

use std::{fs, path::Path, process::Command};

use terrapage::{
    DiskFile, FileFlags,
    stream::{Archive, ByteOrder},
};

use super::{hills, read};

#[test]
#[ignore = "needs zip, gzip and python3"]
fn archives_from_real_tools_give_the_file_back() {
    let folder = tempfile::tempdir().unwrap();
    let bytes = hills(300_000);
    fs::create_dir(folder.path().join("tiles")).unwrap();
    fs::write(folder.path().join("tiles/Zürich.raw"), &bytes).unwrap();
    for script in [
        "zip -qr out.zip tiles && cat out.zip",
        "zip -qr -0 out.zip tiles && cat out.zip",
        "zip -qr -fz out.zip tiles && cat out.zip",
        "zip -qr -s 1m out.zip tiles && cat out.zip",
        "zip -qr - tiles | cat",
        "cat tiles/* | zip -q | cat",
        "python3 -m zipfile -c out.zip tiles && cat out.zip",
        "gzip -9c tiles/*",
        "head -c 1000 tiles/* | gzip; tail -c +1001 tiles/* | gzip -1",
    ] {
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("rm -f out.zip; {script}"));
        let output = shell.current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{script}: {output:?}");
        assert!(
            read(&output.stdout, None).expect(script) == bytes,
            "{script}"
        );
    }
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn published_tiles_have_the_heights_that_gdal_reads() {
    let folder = Path::new(&std::env::var_os("TERRAPAGE_SAMPLES").unwrap()).join("terrain");
    let table = fs::read_to_string(folder.join("EXPECTED.tsv")).unwrap();
    let rows = table.lines().map(|row| row.split('\t').collect::<Vec<_>>());
    let tiles: Vec<_> = rows.filter(|row| row[0].contains(".hgt.")).collect();
    assert!(tiles.len() >= 7);
    for row in tiles {
        let number = |column: usize| row[column].parse::<f64>().unwrap();
        let file = DiskFile::open(folder.join(row[0]), FileFlags::READ).unwrap();
        let archive = Archive::open(file).unwrap();
        assert_eq!(archive.entry(None).unwrap().name(), &row[0][..11]);
        let mut stream = archive
            .stream(None)
            .unwrap()
            .with_byte_order(ByteOrder::Big);
        let mut heights = vec![0_i16; (number(1) * number(2)) as usize];
        stream.read_values(&mut heights).unwrap();
        stream.expect_end().unwrap();

        let count = heights.len();
        heights.retain(|&height| height != i16::MIN);
        let mean = heights.iter().copied().map(f64::from).sum::<f64>() / heights.len() as f64;
        assert_eq!((count - heights.len()) as f64, number(9), "{}", row[0]);
        assert!((mean - number(12)).abs() < 1e-5, "{}: {mean}", row[0]);
    }
}
