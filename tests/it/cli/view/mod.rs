//! `view`, without a display and on a virtual one.

use super::Sandbox;

#[test]
#[cfg(target_os = "linux")]
fn without_a_display_it_points_to_fly_before_it_opens_anything() {
    let mut command = Sandbox::new().command("view nowhere.hgt");
    let output = command.env_clear().current_dir(".").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        message.starts_with("error: no display") && message.contains("terrapage fly"),
        "{message}"
    );
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn wrong_usage_is_told_with_or_without_a_display() {
    Sandbox::new().refuses("view --resolution 0x5", 2, "columns and the rows");
    Sandbox::new().refuses("view --cache 1", 2, "holds no page");
}

#[cfg(target_os = "linux")]
mod display;
