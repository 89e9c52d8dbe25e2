//! Small grids in degrees, whose system or edges are easy to get wrong.

use super::*;

const WGS84: &str = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#;

impl Sandbox {
    /// `name.asc` and its `.prj`. The place is the south-west corner and the step.
    fn put_grid(
        &self,
        name: &str,
        size: (u32, u32),
        place: [f64; 3],
        prj: &str,
        at: impl Fn(u32) -> u32,
    ) {
        let ((width, height), [x, y, step]) = (size, place);
        let header = format!(
            "ncols {width}\nnrows {height}\nxllcorner {x}\nyllcorner {y}\ncellsize {step}\n"
        );
        let row = Vec::from_iter((0..width).map(|x| at(x).to_string())).join(" ") + "\n";
        self.put(
            &format!("{name}.asc"),
            header + &row.repeat(height as usize),
        );
        self.put(&format!("{name}.prj"), prj);
    }

    /// With `geoid.asc`, which is 40 m everywhere.
    fn with_geoid() -> Self {
        let sandbox = Self::new();
        sandbox.put_grid("geoid", (37, 19), [-185.0, -95.0, 10.0], WGS84, |_| 40);
        sandbox
    }

    #[track_caller]
    fn converted(&self, arguments: &str) -> Vec<f64> {
        self.told(&format!("convert {arguments} -o out.asc --force"));
        let text = String::from_utf8(self.read("out.asc")).unwrap();
        let rows = text
            .lines()
            .filter(|it| !it.starts_with(char::is_alphabetic));
        rows.flat_map(str::split_whitespace)
            .map(|it| it.parse().unwrap())
            .collect()
    }
}

fn ellipsoidal(datum: &str) -> String {
    format!(
        r#"{WGS84},VERTCS["{datum}",DATUM["D_{datum}",SPHEROID["GRS_1980",6378137.0,298.257222101]],UNIT["Meter",1.0]]"#
    )
}

#[test]
fn esris_ellipsoidal_heights_are_not_taken_for_sea_level() {
    let sandbox = Sandbox::with_geoid();
    for datum in ["WGS_1984", "NAD_1983"] {
        sandbox.put_grid("a", (1, 1), [9.0, 48.0, 0.1], &ellipsoidal(datum), |_| 100);
        for (wanted, height) in [("geoid", 60.0), ("ellipsoid", 100.0)] {
            assert_eq!(
                sandbox.converted(&format!("a.asc --geoid geoid.asc --heights {wanted}")),
                [height]
            );
        }
    }
}

#[test]
fn geoid_shifts_a_coarse_level_whose_last_row_overhangs_the_pole() {
    let sandbox = Sandbox::with_geoid();
    sandbox.put_grid("a", (72, 36), [-180.0, -90.0, 5.0], WGS84, |_| 100);
    sandbox.told("convert a.asc -o a.tpg --tile-size 16");
    let heights = sandbox.converted("a.tpg --geoid geoid.asc --heights ellipsoid --level 5");
    assert_eq!(heights, [140.0; 6]);
}

#[test]
fn force_does_not_replace_the_geoid() {
    let sandbox = Sandbox::with_geoid();
    sandbox.put_grid("a", (1, 1), [9.0, 48.0, 0.1], WGS84, |_| 100);
    sandbox.refuses(
        "convert a.asc --geoid geoid.asc --heights ellipsoid -o geoid.asc --force",
        1,
        "input",
    );
}

#[test]
fn filled_mesh_shifts_only_the_inputs_above_sea_level_and_doubts_nothing() {
    let sandbox = Sandbox::with_geoid();
    sandbox.put_grid("a", (8, 8), [9.0, 48.0, 0.125], WGS84, |_| 100);
    sandbox.put_grid(
        "b",
        (8, 8),
        [10.0, 48.0, 0.125],
        &ellipsoidal("WGS_1984"),
        |_| 140,
    );
    for fill in ["", "--fill=2"] {
        sandbox.noted(&format!("convert a.asc b.asc --tiles quantized-mesh --geoid geoid.asc --zoom 0-4 {fill} --force -o mesh"));
        let highest = &sandbox.read("mesh/4/16/12.terrain")[28..32];
        assert_eq!(highest, 140_f32.to_le_bytes(), "{fill}");
    }
}

#[test]
fn slope_follows_the_latitude_on_an_unknown_datum_too() {
    let sandbox = Sandbox::new();
    let [known, unknown] = [WGS84, "Projection GEOGRAPHIC\nDatum LOCAL_X\nUnits DD\n"].map(|prj| {
        sandbox.put_grid("a", (3, 90), [0.0, 0.0, 1.0], prj, |x| x * 1000);
        sandbox.told("convert a.asc --layer slope -o slope.tif --force");
        sandbox.converted("slope.tif")[3 * 89 + 1]
    });
    assert!(
        (known - 0.515).abs() < 0.002 && (unknown - known).abs() < 0.002,
        "{known} {unknown}"
    );
}

#[test]
fn relief_of_depths_is_that_of_the_same_ground_as_heights() {
    let sandbox = Sandbox::new();
    let prj = format!(
        r#"{WGS84},VERTCS["MSL_Depth",VDATUM["Mean_Sea_Level"],PARAMETER["Direction",-1.0],UNIT["Meter",1.0]]"#
    );
    sandbox.put_grid("a", (4, 2), [9.0, 48.0, 1.0], &prj, |x| 10 + x * 1500);
    sandbox.told("convert a.asc --layer relief -o depths.png");
    sandbox.told("convert a.asc --layer relief --unit m -o heights.png");
    assert_eq!(sandbox.read("depths.png"), sandbox.read("heights.png"));
}

#[test]
fn coarse_level_of_a_crop_has_nothing_from_beyond_it() {
    let sandbox = Sandbox::new();
    sandbox.put_grid("a", (64, 64), [0.0, 0.0, 1.0], WGS84, |x| {
        if x < 5 { 0 } else { 1000 }
    });
    sandbox.told("convert a.asc -o a.tpg --tile-size 16");
    for (level, count) in [(1, 6), (2, 2)] {
        assert_eq!(
            sandbox.converted(&format!("a.tpg --bounds 0,61,5,64 --level {level}")),
            vec![0.0; count]
        );
    }
}

#[test]
fn prj_may_hold_an_epsg_code_alone() {
    let sandbox = Sandbox::new();
    sandbox.put_grid(
        "a",
        (1, 1),
        [9.0, 48.0, 0.1],
        "\u{FEFF}epsg:4258\r\n",
        |_| 1,
    );
    assert!(sandbox.text("info a.asc").contains("EPSG:4258"));
    sandbox.put("a.prj", "EPSG:four");
    sandbox.refuses("info a.asc", 1, "a.prj");
}

#[test]
fn bounds_in_degrees_are_not_taken_for_metres_of_a_local_system() {
    let sandbox = Sandbox::new();
    sandbox.put_grid("a", (200, 200), [9.0, 48.0, 0.001], WGS84, |x| x);
    for output in ["--engine unreal -o a.png", "--crs local -o a.tif"] {
        sandbox.refuses(
            &format!("convert a.asc --bounds 9.05,48.05,9.1,48.1 {output}"),
            1,
            "--bounds-lonlat",
        );
    }
    sandbox.noted("convert a.asc --crs local --bounds -2000,-2000,2000,2000 -o a.tif");
}

#[test]
fn step_keeps_the_grid_of_a_fine_input_over_a_reprojected_one() {
    let sandbox = Sandbox::new();
    sandbox.put_grid("coarse", (4, 4), [8.99, 47.99, 0.005], WGS84, |_| 100);
    sandbox.put_grid(
        "fine",
        (4, 4),
        [500_003.0, 5_316_304.0, 10.0],
        "EPSG:32632",
        |x| 200 + x * x,
    );
    sandbox.told("convert coarse.asc fine.asc --crs 32632 --step 10 -o all.tif");
    assert_eq!(
        sandbox.told("sample all.tif 500028 5316329")["height"],
        204.0
    );
}

#[test]
fn fill_of_a_grid_that_the_inputs_hardly_cover_is_doubted() {
    let sandbox = Sandbox::new();
    sandbox.put_grid("a", (4, 4), [9.0, 48.0, 0.25], WGS84, |x| x);
    sandbox.warns(
        "convert a.asc --bounds 9,48,11,50 --fill -o a.tif",
        &["cover only 25%"],
    );
}

#[test]
fn update_says_what_the_dataset_cannot_keep_of_a_patch() {
    let sandbox = Sandbox::new();
    sandbox.put_grid("a", (4, 4), [9.0, 48.0, 0.25], WGS84, |x| x);
    sandbox.told("convert a.asc -o a.tpg");
    sandbox.put(
        "fine.asc",
        "ncols 2\nnrows 2\nxllcorner 9\nyllcorner 48\ncellsize 0.125\n1.25 1.25\n1.25 1.25\n",
    );
    let report = sandbox.warns(
        "update a.tpg fine.asc",
        &["fine.asc", "rounded to steps of 1 m"],
    );
    assert!(
        report["notes"].to_string().contains("2.0 times as fine"),
        "{report}"
    );
}
